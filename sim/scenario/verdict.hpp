#pragma once

#include <string>
#include <vector>

#include "sim/input/json.hpp"

namespace canisle {

// What came of one run. It is plain data, so that it can cross from a worker process as JSON.
struct Verdict {
    enum class Result : std::uint8_t { passed, failed, bad_input, broken_surroundings, skipped, interrupted };

    // Mistakes against one rule at one node: the first, and how many there were.
    struct Blame {
        Time time{};
        int node = 0;
        std::string rule;
        std::string text;
        std::uint64_t count = 1;
    };

    struct PassedStep {
        Time time{};  // when it ended
        int line = 0;
        std::string text;
    };

    std::string name;
    std::string file;
    std::string variant{};  // the swept variables: "delay=3ms"
    std::string repeat_command{};
    Result result = Result::passed;
    std::uint64_t seed = 0;
    Time simulated{};
    Duration wall{};

    // Why it did not pass. `where` is "file:line:column", or empty.
    std::string message{};
    std::string where{};
    std::vector<std::string> history{};
    std::vector<std::string> hints{};
    std::vector<std::string> master_output{};

    std::vector<PassedStep> passed_steps{};  // the last few at the top level that inject or expect something
    std::vector<std::string> warnings{};
    std::vector<Blame> mistakes{};
    std::vector<std::string> notes{};  // from the outside world: lateness, dropped frames

    std::uint64_t frames = 0;
    std::uint64_t error_frames = 0;
    double bus_load = 0;
    Json cycles = Json::array();     // {"id", "count", "mean", "min", "max"}, in nanoseconds
    Json reactions = Json::array();  // {"to", "t"}, and {"after", "frame"} if the master did react

    [[nodiscard]] Json to_json() const;
    static Verdict from_json(const Json& json);
};

const std::string& to_text(Verdict::Result result);

}  // namespace canisle
