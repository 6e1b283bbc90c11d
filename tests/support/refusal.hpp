#pragma once

#include <string>

#include "sim/input/error.hpp"
#include "tests/support/catch.hpp"

namespace canisle::test {

// Whether `action` throws an InputError whose message holds `words`.
template <class Action>
bool refuses(Action action, const std::string& words) {
    try {
        action();
    } catch (const InputError& error) {
        UNSCOPED_INFO("the message was: " << error.what());
        return std::string{error.what()}.find(words) != std::string::npos;
    }
    UNSCOPED_INFO("nothing was refused");
    return false;
}

}  // namespace canisle::test
