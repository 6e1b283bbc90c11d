#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sim/scenario/document.hpp"
#include "sim/scenario/outside.hpp"

namespace canisle {

// The command line, checked as far as that is possible without reading a file.
struct Arguments {
    std::string program;
    std::string command;
    std::vector<std::string> operands;

    OutsideOptions outside;
    bool attached = false;  // something outside can reach the cable or the control socket

    std::vector<std::string> traces;
    bool trace_bits = false;
    std::optional<std::string> report;
    std::optional<std::string> junit;
    std::optional<std::string> state;
    std::optional<std::uint64_t> seed;
    Settings settings;
    std::vector<std::string> sweeps;
    int jobs = 1;
    int shard = 0;  // from 0
    int shards = 1;
    bool json = false;
    bool strict = false;
    bool verbose = false;
    bool debug = false;
    bool dcf = false;
    std::optional<std::string> protocol;

    // The options that decide how a run goes, as typed, to repeat a single run with.
    std::vector<std::string> repeatable;

    // If not empty, print this and exit.
    std::string help;
};

// `words` begins with the program's name. Throws InputError.
Arguments parse_arguments(const std::vector<std::string>& words);

// "NAME=VALUE". The value is JSON if it reads as such, else text.
std::pair<std::string, Json> parse_setting(const std::string& setting);

}  // namespace canisle
