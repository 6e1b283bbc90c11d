// It uses only single wires and reals, since sigrok reads neither vectors nor strings. It starts no timer:
// waves are spelled out afterwards, so a trace cannot keep a run alive.
#include "sim/output/vcd.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "sim/can/bits.hpp"
#include "sim/output/output_file.hpp"
#include "sim/scenario/simulation.hpp"

namespace canisle {

namespace {

constexpr Duration tick = 100ns;
constexpr std::uint64_t most_changes_of_a_wave = 2'000'000;
constexpr int error_flag_bits = 6;

// A frame is known only at its end, so all else waits for longer than the longest one takes.
constexpr int bits_held_back = 200;

class VcdTrace final : public Trace {
public:
    VcdTrace(const std::string& path, Simulation& simulation, TraceOptions options)
        : file_(path, options.live),
          world_(simulation.world()),
          delay_(options.bits ? bit_times(bits_held_back, world_.cable().bit_rate()) : 0ns) {
        file_.write("$version canisle $end\n$timescale 100 ns $end\n$scope module canisle $end\n");
        if (options.bits) follow_line();
        for (const Signal* signal : world_.signals()) {
            if (signal->spec().traced) declare(*signal);
        }
        for (const Form& form : fault_forms()) declare_fault(form.name);
        for (const auto& island : world_.islands()) declare_faults(island->head());
        file_.write("$upscope $end\n$enddefinitions $end\n");

        watches_.push_back(world_.field().traced.subscribe([this](const Signal& signal) {
            catch_up(world_.now() - delay_);
            if (const auto track = tracks_.find(&signal); track != tracks_.end()) begin_wave(track->second);
        }));
        watches_.push_back(simulation.stage().faults().changes.subscribe([this](const FaultEvent& event) {
            catch_up(world_.now() - delay_);
            const auto fault = faults_.find(event.fault.name);
            if (fault == faults_.end()) return;
            auto& [variable, active] = fault->second;
            active += event.active ? 1 : -1;
            set(world_.now(), variable, active > 0 ? "1" : "0");
        }));
        if (options.live)
            watches_.push_back(world_.master().frames.subscribe(
                [this](const FrameEvent&) { catch_up(world_.now() - delay_); }));
    }

    void close() override {
        catch_up(never);
        // Decoders need to see the line idle behind the last frame.
        file_.write(fmt::format("#{}\n", std::max(written_tick_, (world_.now() + delay_ / 10) / tick) + 1));
        file_.flush();
    }

private:
    struct Variable {
        std::string code;
        std::string value{};
    };
    struct Track {
        const Signal* signal;
        std::size_t variable;  // the first, if it has a wire for each label
        std::size_t labels;
        Waveform waveform{};
        Time due = never;
        std::uint64_t changes = 0;
    };

    std::size_t declare(std::string name, bool is_wire) {
        std::replace_if(
            name.begin(), name.end(),
            [](unsigned char letter) {
                return letter <= ' ' || letter == '$' || letter == '[' || letter == 0x7F;
            },
            '_');
        std::string code;
        for (std::size_t rest = variables_.size() + 1; rest > 0; rest /= 26)
            code += static_cast<char>('a' + rest % 26);
        file_.write(fmt::format("$var {} {} {} $end\n", is_wire ? "wire 1" : "real 64", code, name));
        variables_.push_back({code});
        return variables_.size() - 1;
    }

    void declare(const Signal& signal) {
        const SignalSpec& spec = signal.spec();
        const bool has_wires = spec.kind == SignalSpec::Kind::text && !spec.any_text;
        Track track{&signal, variables_.size(), has_wires ? spec.labels.size() : 0};
        for (std::size_t i = 0; i < track.labels; ++i) declare(signal.path() + "." + spec.labels[i], true);
        if (track.labels == 0) declare(signal.path(), spec.kind == SignalSpec::Kind::logic);
        begin_wave(tracks_.emplace(&signal, track).first->second);
    }

    void declare_fault(const std::string& name) {
        if (faults_.contains(name)) return;
        faults_[name] = {declare("fault." + name, true), 0};
        set(0ns, faults_[name].first, "0");
    }

    void declare_faults(const Slot& slot) {
        for (const ModelFault& fault : slot.model().faults) declare_fault(fault.name);
        for (const auto& module : slot.modules()) {
            if (module) declare_faults(*module);
        }
    }

    void follow_line() {
        set(0ns, declare("can", true), "1");
        watches_.push_back(world_.master().frames.subscribe([this](const FrameEvent& event) {
            const WireBits bits{event.frame};
            draw(event.end - bit_times(bits.size, world_.cable().bit_rate()), bits, bits.size, 0);
        }));
        watches_.push_back(world_.cable().errors.subscribe([this](const ErrorEvent& event) {
            if (!event.at_master || event.count > 1) return;
            WireBits bits{event.frame};
            bits.recessive[bits.ack_slot()] = event.error == BusError::ack;
            draw(event.start, bits, std::clamp(event.failed_bit + 1, 1, bits.size), error_flag_bits);
        }));
    }

    void draw(Time start, const WireBits& bits, int count, int flag_bits) {
        // A frame at time 0 needs an edge to begin with.
        if (start >= line_free_ && start / tick >= written_tick_) {
            const auto at = [&](int bit) {
                return std::max(tick, start + bit_times(bit, world_.cable().bit_rate()));
            };
            bool level = true;
            for (int bit = 0; bit <= count + flag_bits; ++bit) {
                const bool next = bit < count ? bits.recessive[bit] : bit == count + flag_bits;
                if (next != std::exchange(level, next)) set(at(bit), 0, next ? "1" : "0");
            }
            line_free_ = at(count + flag_bits) - tick;
        }
        catch_up(world_.now() - delay_);
    }

    void begin_wave(Track& track) {
        moving_.erase({track.due, track.variable, &track});
        track.waveform = track.signal->waveform();
        track.changes = 0;
        sample(track, world_.now());
    }

    void sample(Track& track, Time time) {
        const double value = track.waveform.at(time).value;
        const bool is_wire = track.signal->spec().kind == SignalSpec::Kind::logic;
        const bool moves = track.waveform.moves_after(time);
        const bool gives_up = moves && ++track.changes > most_changes_of_a_wave;
        for (std::size_t i = 0; i < track.labels; ++i)
            set(time, track.variable + i, static_cast<std::size_t>(value) == i ? "1" : "0");
        if (track.labels == 0)
            set(time, track.variable,
                !is_wire     ? fmt::format("r{:.12g} ", value)
                : gives_up   ? "x"
                : value != 0 ? "1"
                             : "0");
        track.due = !moves     ? never
                    : gives_up ? track.waveform.settles_at()
                               : track.waveform.next_change(time);
        if (track.due != never) moving_.insert({track.due, track.variable, &track});
    }

    void set(Time time, std::size_t variable, std::string value) {
        waiting_.emplace(time, std::pair{variable, std::move(value)});
    }

    // Spells the waves out up to now, and writes what lies at or before `limit`.
    void catch_up(Time limit) {
        while (!moving_.empty() && std::get<Time>(*moving_.begin()) <= world_.now()) {
            const auto [time, variable, track] = moving_.extract(moving_.begin()).value();
            sample(*track, time);
            write_until(std::min(limit, time));
        }
        write_until(limit);
    }

    void write_until(Time limit) {
        for (; !waiting_.empty() && waiting_.begin()->first <= limit; waiting_.erase(waiting_.begin())) {
            const auto& [time, change] = *waiting_.begin();
            Variable& variable = variables_[change.first];
            if (variable.value == change.second) continue;
            variable.value = change.second;
            if (time / tick > written_tick_) file_.write(fmt::format("#{}\n", written_tick_ = time / tick));
            file_.write(variable.value + variable.code + '\n');
        }
    }

    OutputFile file_;
    World& world_;
    Duration delay_;
    std::vector<Variable> variables_;
    std::map<const Signal*, Track> tracks_;
    std::map<std::string, std::pair<std::size_t, int>> faults_;  // the variable, and how many are in force
    std::set<std::tuple<Time, std::size_t, Track*>> moving_;
    std::multimap<Time, std::pair<std::size_t, std::string>> waiting_;
    std::int64_t written_tick_ = -1;
    Time line_free_{};
    std::vector<Subscription> watches_;
};

}  // namespace

std::unique_ptr<Trace> open_vcd(const std::string& path, Simulation& simulation, TraceOptions options) {
    return std::make_unique<VcdTrace>(path, simulation, options);
}

}  // namespace canisle
