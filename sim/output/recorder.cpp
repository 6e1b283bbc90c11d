#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "sim/analysis/narrator.hpp"
#include "sim/output/racks.hpp"
#include "sim/output/report.hpp"
#include "sim/scenario/simulation.hpp"

namespace canisle {

namespace {

void add_item(std::string& list, std::string_view item) { list.append(list.empty() ? "" : ",").append(item); }

// The rows of the frame table, in chunks that each list their distinct rows once:
// {"t": start, "kinds": [[class, sender, frame, words]...], "rows": [time since the row before, kind, ...]}.
class Rows {
public:
    explicit Rows(std::size_t budget) : budget_(budget) {}

    void add(Time time, const char* kind, const std::string& sender, const std::string& frame,
             const std::string& words) {
        if (count_ == 0) start_ = last_ = time;
        const auto [entry, is_new] =
            known_.try_emplace(kind + sender + '\n' + frame + '\n' + words, known_.size());
        if (is_new)
            add_item(kinds_, fmt::format(R"(["{}",{},"{}",{}])", kind, json_string(sender), frame,
                                         json_string(words)));
        add_item(rows_, fmt::format("{},{}", (time - last_).count(), entry->second));
        last_ = time;
        if (++count_ == rows_per_chunk) seal();
    }

    std::string json() {
        if (count_ > 0) seal();
        std::string list;
        for (const std::string& chunk : chunks_) add_item(list, chunk);
        return fmt::format(R"("chunks":[{}],"left_out":{})", list, left_out_);
    }

private:
    static constexpr std::size_t rows_per_chunk = 2000;

    // The first chunk stays, for the start-up.
    void seal() {
        chunks_.push_back(fmt::format(R"({{"t":{},"kinds":[{}],"rows":[{}]}})", start_.count(),
                                      std::exchange(kinds_, {}), std::exchange(rows_, {})));
        known_.clear();
        count_ = 0;
        for (bytes_ += chunks_.back().size(); bytes_ > budget_ && chunks_.size() > 3;
             left_out_ += rows_per_chunk) {
            bytes_ -= chunks_[1].size();
            chunks_.erase(chunks_.begin() + 1);
        }
    }

    std::size_t budget_;
    std::deque<std::string> chunks_;
    std::size_t bytes_ = 0;
    std::size_t left_out_ = 0;
    std::unordered_map<std::string, std::size_t> known_;
    std::string kinds_;
    std::string rows_;
    std::size_t count_ = 0;
    Time start_{};
    Time last_{};
};

// Busy nanoseconds by slice of time. The slices double in length as the run grows.
class Load {
public:
    void add(Time end, Duration busy) {
        while (end / slice_ >= most_slices) {
            for (std::size_t i = 0; i < busy_.size(); ++i) busy_[i / 2] += std::exchange(busy_[i], 0ns);
            busy_.resize((busy_.size() + 1) / 2);
            slice_ *= 2;
        }
        busy_.resize(std::max<std::size_t>(busy_.size(), end / slice_ + 1));
        for (Time time = std::max(0ns, end - busy); time < end;) {
            const Time next = std::min(end, (time / slice_ + 1) * slice_);
            busy_[time / slice_] += next - time;
            time = next;
        }
    }

    [[nodiscard]] std::string json() const {
        std::string list;
        for (const Duration busy : busy_)
            add_item(list, fmt::format("{:.3g}", in_seconds(busy) / in_seconds(slice_)));
        return fmt::format(R"("slice":{},"load":[{}])", slice_.count(), list);
    }

private:
    static constexpr std::int64_t most_slices = 4096;

    Duration slice_ = 2ms;
    std::vector<Duration> busy_;
};

// One line of the timeline: [time, value, text] at each change. A wave too dense to spell out has no value.
struct Lane {
    std::string kind;
    std::deque<std::string> points{};
    const Signal* signal = nullptr;
    Waveform waveform{};
    Time since{};
    bool has_changed = false;
    int faults = 0;
};

Json texts_json(const NamedTexts& texts) {
    Json list = Json::array();
    for (const auto& [name, text] : texts) list.push(Json::array_of({name, text}));
    return list;
}

Json rack_json(World& world, const Island& island) {
    Json modules = Json::array();
    for (const ModuleFace& face : faces_of(island, false)) {
        NamedTexts lamps;
        for (const auto& [name, levels] : face.lamps) lamps.emplace_back(name, levels);
        modules.push(Json::object()
                         .set("slot", face.slot)
                         .set("model", face.model)
                         .set("name", face.name)
                         .set("removed", face.removed)
                         .set("lamps", texts_json(lamps))
                         .set("values", texts_json(face.values)));
    }
    Json rack = Json::object().set("name", island.name()).set("node", island.node());
    for (const char* key : {"state", "can_state"})
        rack.set(key, world.signal(island.name() + "." + key).text());
    return rack.set("leds", texts_json(leds_of(island))).set("modules", std::move(modules));
}

}  // namespace

class Recorder::Parts {
public:
    Parts(Simulation& simulation, std::size_t budget)
        : simulation_(simulation),
          world_(simulation.world()),
          narrator_(&simulation.directory()),
          rows_(budget / 4 * 3),
          most_points_(std::min<std::size_t>(budget / 100, 400'000)) {
        for (const Signal* signal : world_.signals()) {
            static constexpr const char* kinds[] = {"logic", "analog", "analog", "text"};
            if (signal->spec().traced)
                lanes_[signal->path()] = {
                    kinds[static_cast<int>(signal->spec().kind)], {}, signal, signal->waveform()};
        }
        watches_.push_back(world_.field().traced.subscribe([this](const Signal& signal) {
            const auto lane = lanes_.find(signal.path());
            if (lane == lanes_.end()) return;
            close_wave(lane->second);
            lane->second.has_changed = true;
        }));
        watches_.push_back(world_.master().frames.subscribe([this](const FrameEvent& event) {
            rows_.add(world_.now(), "frame", event.sender->name(), to_text(event.frame),
                      narrator_.describe(event.frame));
            note_load();
        }));
        watches_.push_back(world_.cable().errors.subscribe([this](const ErrorEvent& event) {
            rows_.add(world_.now(), "error", event.sender->name(), to_text(event.frame),
                      fmt::format("{} error{}", to_text(event.error),
                                  event.count > 1 ? fmt::format(", {} times", event.count) : ""));
            note_load();
        }));
        watches_.push_back(simulation.stage().faults().changes.subscribe(
            [this](const FaultEvent& event) { note_fault(event); }));
        watches_.push_back(world_.site().mistakes.subscribe([this](const Mistake& mistake) {
            rows_.add(world_.now(), "mistake", "master", "",
                      fmt::format("mistake {} at node {}: {}", mistake.rule, mistake.node, mistake.text));
        }));
    }

    std::string finish() {
        watches_.clear();
        std::string lanes;
        const auto add_lane = [&](const std::string& name, const Lane& lane) {
            std::string points;
            for (const std::string& point : lane.points) add_item(points, point);
            add_item(lanes, fmt::format(R"({{"name":{},"kind":"{}","points":[{}]}})", json_string(name),
                                        lane.kind, points));
        };
        for (const auto& [name, lane] : lanes_) {
            if (lane.signal == nullptr) add_lane(name, lane);
        }
        for (const Signal* signal : world_.signals()) {
            const auto lane = lanes_.find(signal->path());
            if (lane == lanes_.end() || !lane->second.has_changed) continue;
            close_wave(lane->second);
            add_lane(lane->first, lane->second);
        }
        Json racks = Json::array();
        for (const auto& island : world_.islands()) racks.push(rack_json(world_, *island));
        return fmt::format(R"({{"bit_rate":{},"step":{},"racks":{},"lanes":[{}],{},{}}})",
                           world_.cable().bit_rate(), failing_step().dump(), racks.dump(), lanes,
                           load_.json(), rows_.json());
    }

private:
    static constexpr int most_points_of_a_wave = 400;

    Json failing_step() {
        const Sequence& script = simulation_.script();
        if (!simulation_.has_failed() || script.current() == nullptr) return {};
        return Json::object()
            .set("number", script.steps_done() + 1)
            .set("json", simulation_.document().root.at("steps").items()[script.steps_done()].dump());
    }

    void note_load() {
        const Duration busy = world_.cable().busy_time();
        load_.add(world_.now(), busy - std::exchange(busy_before_, busy));
    }

    void note_fault(const FaultEvent& event) {
        rows_.add(world_.now(), "fault", "", "", "fault " + to_text(event));
        Lane& lane =
            lanes_.try_emplace(event.fault.name + " " + event.fault.target, Lane{"fault"}).first->second;
        lane.faults += event.active ? 1 : -1;
        add_point(lane, world_.now(), lane.faults > 0 ? "1" : "0", lane.faults > 0 ? "active" : "over");
    }

    void add_point(Lane& lane, Time time, const std::string& value, const std::string& text) {
        lane.points.push_back(fmt::format("[{},{},{}]", time.count(), value, json_string(text)));
        // A busy lane gives up its own past, and leaves the quiet ones theirs.
        if (++points_ <= most_points_ || lane.points.size() < 64) return;
        lane.points.pop_front();
        --points_;
    }

    // Writes down the waveform that has held until now, and takes the present one.
    void close_wave(Lane& lane) {
        using Shape = Waveform::Shape;
        const Waveform wave = std::exchange(lane.waveform, lane.signal->waveform());
        const Time start = std::exchange(lane.since, world_.now());
        const auto sample = [&](Time time) {
            const Quantity value = wave.at(time);
            add_point(lane, time, std::isfinite(value.value) ? fmt::format("{:.9g}", value.value) : "null",
                      lane.signal->text_of(value));
        };
        if (!wave.moves_after(start)) return sample(start);
        const Time end = std::min(world_.now(), wave.settles_at());
        std::vector<Time> times{start};
        while (times.back() < end && times.size() <= most_points_of_a_wave)
            times.push_back(std::min(end, wave.next_change(times.back())));
        if (times.back() == end) return (void)std::for_each(times.begin(), times.end(), sample);
        if (wave.shape() == Shape::pulses || wave.shape() == Shape::sine || wave.shape() == Shape::noise) {
            const PulseTrain* train = wave.train();
            add_point(lane, start, "null",
                      train != nullptr ? "pulses at " + to_text(hertz(train->frequency()))
                                       : std::string{wave.shape_name()});
        } else {
            for (int i = 0; i < most_points_of_a_wave; ++i)
                sample(start + (end - start) / most_points_of_a_wave * i);
        }
        sample(end);
    }

    Simulation& simulation_;
    World& world_;
    Narrator narrator_;
    Rows rows_;
    Load load_;
    Duration busy_before_{};
    std::map<std::string, Lane> lanes_;
    std::size_t points_ = 0;
    std::size_t most_points_;
    std::vector<Subscription> watches_;
};

Recorder::Recorder(Simulation& simulation, std::size_t budget)
    : parts_(std::make_unique<Parts>(simulation, budget)) {}
Recorder::~Recorder() = default;

std::string Recorder::finish() { return parts_->finish(); }

}  // namespace canisle
