#include "sim/output/trace.hpp"

#include <fmt/core.h>

#include "sim/output/output_file.hpp"
#include "sim/output/vcd.hpp"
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

// Vector's text format. Its date is fixed, so that equal runs give equal bytes.
class AscTrace final : public Trace {
public:
    AscTrace(const std::string& path, Simulation& simulation, TraceOptions options)
        : file_(path, options.live),
          master_(simulation.master()),
          frames_(master_.frames.subscribe([this](const FrameEvent& event) { write_frame(event); })),
          errors_(master_.cable().errors.subscribe([this](const ErrorEvent& event) {
              if (event.at_master) write_line(event.end, "ErrorFrame");
          })) {
        file_.write(
            "date Sat Jan 01 00:00:00.000 2000\nbase hex  timestamps absolute\n"
            "no internal events logged\nBegin Triggerblock Sat Jan 01 00:00:00.000 2000\n"
            "   0.000000 Start of measurement\n");
        file_.flush();
    }

    void close() override {
        file_.write("End TriggerBlock\n");
        file_.flush();
    }

private:
    void write_frame(const FrameEvent& event) {
        const Frame& frame = event.frame;
        std::string text =
            fmt::format("{:<15} {}   {} {}", fmt::format("{:X}{}", frame.id, frame.extended ? "x" : ""),
                        master_.is_own(event) ? "Tx" : "Rx", frame.remote ? 'r' : 'd', frame.length);
        for (const std::uint8_t byte : frame.bytes()) text += fmt::format(" {:02X}", byte);
        write_line(event.end, text);
    }

    void write_line(Time time, std::string_view text) {
        last_ = std::max(last_, time);  // a row of retries is reported only when it has ended
        file_.write(fmt::format("{:4}.{:06} 1  {}\n", last_ / 1s, (last_ % 1s) / 1us, text));
    }

    OutputFile file_;
    MasterEnd& master_;
    Time last_{};
    Subscription frames_;
    Subscription errors_;
};

// Big-endian libpcap with nanoseconds, of link type CAN_SOCKETCAN.
class PcapTrace final : public Trace {
public:
    PcapTrace(const std::string& path, Simulation& simulation, TraceOptions options)
        : file_(path, options.live),
          watch_(
              simulation.master().frames.subscribe([this](const FrameEvent& event) { write_frame(event); })) {
        constexpr std::uint32_t magic = 0xA1B23C4D;
        constexpr std::uint32_t version = 0x00020004;
        constexpr std::uint32_t link_type = 227;
        file_.write(words({magic, version, 0, 0, packet_bytes, link_type}));
        file_.flush();
    }

    void close() override { file_.flush(); }

private:
    static constexpr std::uint32_t packet_bytes = 16;

    static std::string words(std::initializer_list<std::uint32_t> values) {
        std::string bytes;
        for (const std::uint32_t value : values) {
            for (int shift = 24; shift >= 0; shift -= 8) bytes += static_cast<char>(value >> shift);
        }
        return bytes;
    }

    void write_frame(const FrameEvent& event) {
        const Frame& frame = event.frame;
        const std::uint32_t flags = (frame.extended ? 1U << 31 : 0) | (frame.remote ? 1U << 30 : 0);
        file_.write(words({static_cast<std::uint32_t>(event.end / 1s),
                           static_cast<std::uint32_t>((event.end % 1s).count()), packet_bytes, packet_bytes,
                           frame.id | flags, std::uint32_t{frame.length} << 24})
                        .append(frame.data.begin(), frame.data.end()));
    }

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

constexpr Format formats[] = {{".jsonl", make<JsonLinesTrace>},
                              {".log", make<CandumpTrace>},
                              {".asc", make<AscTrace>},
                              {".pcap", make<PcapTrace>},
                              {".vcd", open_vcd}};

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
