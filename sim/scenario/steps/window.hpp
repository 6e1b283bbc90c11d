#pragma once

#include "sim/input/json.hpp"

namespace canisle {

// When an expectation must come true, counted from the start of its step.
struct Window {
    Duration not_before{};
    Duration within{};

    static Window read(const Json& step, Duration default_within) {
        const Json* earliest = step.find("not_before");
        const Json* latest = step.find("within");
        const Window window{earliest == nullptr ? 0ns : earliest->as_duration(),
                            latest == nullptr ? default_within : latest->as_duration()};
        if (window.not_before > window.within) {
            earliest->fail("\"not_before\" lies behind \"within\", which is " + to_text(window.within) +
                           ", so nothing could match");
        }
        return window;
    }
};

}  // namespace canisle
