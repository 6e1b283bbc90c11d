#include "sim/output/trace.hpp"

#include <fmt/core.h>

#include "sim/output/output_file.hpp"
#include "sim/scenario/simulation.hpp"

namespace canisle {

namespace {

class JsonLinesTrace final : public Trace {
public:
    JsonLinesTrace(const std::string& path, Simulation& simulation, TraceOptions options)
        : file_(path, options.live),
          journal_(simulation.world(), simulation.stage().faults(), Journal::everything,
                   [this](const std::string& line) { file_.write(line + '\n'); }) {}

    void close() override {
        journal_.flush();
        file_.flush();
    }

private:
    OutputFile file_;
    Journal journal_;
};

class CandumpTrace final : public Trace {
public:
    CandumpTrace(const std::string& path, Simulation& simulation, TraceOptions options)
        : file_(path, options.live),
          watch_(simulation.master().frames.subscribe([this](const FrameEvent& event) {
              file_.write(fmt::format("({:010}.{:06}) can0 {}\n", event.end / 1s, (event.end % 1s) / 1us,
                                      to_text(event.frame)));
          })) {}

    void close() override { file_.flush(); }

private:
    OutputFile file_;
    Subscription watch_;
};

struct Format {
    std::string_view extension;
    std::unique_ptr<Trace> (*open)(const std::string&, Simulation&, TraceOptions);
};

template <class Writer>
std::unique_ptr<Trace> make(const std::string& path, Simulation& simulation, TraceOptions options) {
    return std::make_unique<Writer>(path, simulation, options);
}

constexpr Format formats[] = {{".jsonl", make<JsonLinesTrace>}, {".log", make<CandumpTrace>}};

const Format& format_of(const std::string& path) {
    std::vector<std::string> extensions;
    for (const Format& format : formats) {
        if (lower_case(path).ends_with(format.extension)) return format;
        extensions.emplace_back(format.extension);
    }
    throw InputError(fmt::format("--trace {}: the name must end in {}", path, listed(extensions)));
}

}  // namespace

void check_trace_name(const std::string& path) { format_of(path); }

std::unique_ptr<Trace> open_trace(const std::string& path, Simulation& simulation, TraceOptions options) {
    return format_of(path).open(path, simulation, options);
}

}  // namespace canisle
