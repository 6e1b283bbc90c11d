// The HTML report: one page that carries its data as JSON. Its script, in report/, draws everything from that
// and only ever sets text, so nothing that a user wrote can become markup.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sim/output/output_file.hpp"
#include "sim/scenario/verdict.hpp"

namespace canisle {

class Simulation;

// Gathers what the report shows of one run. It must be made before the first event, and go before the
// simulation. Beyond `budget` bytes it forgets the oldest frames and changes.
class Recorder {
public:
    Recorder(Simulation& simulation, std::size_t budget);
    ~Recorder();

    // One line of JSON, with the racks as they are now. Nothing is recorded afterwards.
    std::string finish();

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

// Writes each run as it comes. Throws EnvironmentError.
class Report {
public:
    static constexpr std::size_t single_run_budget = std::size_t{96} << 20;
    static constexpr std::size_t campaign_run_budget = std::size_t{1} << 20;

    explicit Report(const std::string& path);

    // `recording` is what a Recorder gave, or empty.
    void add(const Verdict& verdict, std::string_view recording);
    void close();

private:
    OutputFile file_;
    std::size_t passed_bytes_ = 0;
    std::size_t failed_bytes_ = 0;
};

}  // namespace canisle
