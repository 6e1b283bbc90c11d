// Steps that put frames on the cable.
#include <fmt/core.h>

#include <algorithm>

#include "sim/analysis/log_reader.hpp"
#include "sim/input/text_file.hpp"
#include "sim/scenario/steps/stage.hpp"

namespace canisle {

namespace {

using Type = Key::Type;

class CyclicSend final : public Job {
public:
    CyclicSend(Clock& clock, Duration period, std::function<void()> send)
        : timer_(clock, [this, period, send = std::move(send)] {
              timer_.start(period);
              send();
          }) {
        timer_.start(period);
    }
    void clear() override { timer_.stop(); }
    [[nodiscard]] bool is_over() const override { return !timer_.running(); }

private:
    Timer timer_;
};

using Recording = std::vector<std::pair<Duration, Frame>>;

class Replay final : public Job {
public:
    Replay(World& world, std::shared_ptr<const Recording> recording)
        : world_(world),
          recording_(std::move(recording)),
          start_(world.now()),
          timer_(world.clock(), [this] { send_due(); }) {
        send_due();
    }
    void clear() override { timer_.stop(); }
    [[nodiscard]] bool is_over() const override { return !timer_.running(); }

private:
    void send_due() {
        for (; next_ < recording_->size(); ++next_) {
            const auto& [offset, frame] = (*recording_)[next_];
            if (offset > world_.now() - start_) return timer_.start_at(after(start_, offset));
            world_.master().send(frame);
        }
    }

    World& world_;
    std::shared_ptr<const Recording> recording_;
    Time start_;
    std::size_t next_ = 0;
    Timer timer_;
};

Action read_send(const Json& step, Stage& stage) {
    World& world = stage.world();
    const Frame frame = parse_frame(step.at("send").as_text(), step.at("send").where());
    const Json* from = step.find("from");
    Island* island = from == nullptr || from->as_text() == "master" ? nullptr : &world.island(*from);
    const Json* every = step.find("every");
    if (every != nullptr && every->as_duration() < 1us) every->fail("\"every\" must be at least 1us");
    const Duration period = every == nullptr ? 0ns : every->as_duration();

    const auto send = [&world, island, frame] {
        return island != nullptr ? island->inject(frame) : world.master().send(frame);
    };
    return at_once([&stage, island, send, period, label = stage.declare_label(step), where = step.where()] {
        if (!send() && island != nullptr) {
            stage.world().site().warnings.notify(where.prefixed(fmt::format(
                "the frame was not sent: {} is not on the bus, or its queue is full", island->name())));
        }
        if (period > 0ns)
            stage.launch(label, std::make_unique<CyclicSend>(stage.world().clock(), period, send));
    });
}

const std::vector<std::string>& nmt_commands() {
    static const std::vector<std::string> names{"start", "stop", "preop", "reset", "reset_comm"};
    return names;
}

bool means_all(const Json& node, const World& world) {
    const auto is_named_so = [](const auto& island) { return island->name() == "all"; };
    return node.is_text() && node.as_text() == "all" &&
           std::none_of(world.islands().begin(), world.islands().end(), is_named_so);
}

Action read_nmt(const Json& step, Stage& stage) {
    constexpr std::uint8_t codes[] = {0x01, 0x02, 0x80, 0x81, 0x82};
    const Json* node = step.find("node");
    const auto addressee = static_cast<std::uint8_t>(
        node == nullptr || means_all(*node, stage.world()) ? 0 : stage.world().node(*node, 0));
    const Frame frame = Frame::of(0, {codes[step.at("nmt").as_choice(nmt_commands())], addressee});
    return at_once([&stage, frame] { stage.world().master().send(frame); });
}

Action read_replay(const Json& step, Stage& stage) {
    const Json& file = step.at("replay");
    if (stage.source() == Stage::Source::control_socket) file.fail("a request cannot name a file");
    std::vector<FramePattern> keep;
    if (const Json* match = step.find("match")) {
        for (const Json& pattern : match->is_array() ? match->items() : std::vector{*match}) {
            keep.push_back(FramePattern::parse(pattern.as_text(), pattern.where()));
        }
    }
    auto recording = std::make_shared<Recording>();
    const std::string path =
        stage.source() == Stage::Source::shell ? file.as_text() : path_beside(file.where(), file.as_text());
    const auto warn = [&](const std::string& text) { stage.world().site().warnings.notify(text); };
    std::optional<Time> first;
    read_log(read_text_file(path, file.where(), largest_log), path, warn, [&](const LogEntry& entry) {
        if (entry.is_error) return;
        if (!first) first = entry.time;
        const auto matches = [&](const FramePattern& pattern) { return pattern.matches(entry.frame); };
        if (keep.empty() || std::any_of(keep.begin(), keep.end(), matches))
            recording->emplace_back(entry.time - *first, entry.frame);
    });
    if (recording->empty()) warn(file.where().prefixed(path + " has no frame to replay"));
    if (recording->size() > 1 && recording->back().first == 0ns)
        warn(file.where().prefixed(path + " has no times, so its frames leave back to back"));
    return at_once([&stage, recording, label = stage.declare_label(step)] {
        stage.launch(label, std::make_unique<Replay>(stage.world(), recording));
    });
}

}  // namespace

std::vector<Verb> sending_verbs() {
    const Key label{"as", Type::text, "a label to clear it by"};
    return {
        {{"send", Type::frame, "Queue a frame at the master's end"},
         R"({"send": "000#0100"})",
         {{"every", Type::duration, "send it now and then with this period"},
          label,
          {"from", Type::node, "send it as if this island did"}},
         {},
         read_send},
        {{"nmt", Type::choice, "Send an NMT command", false, nmt_commands()},
         R"({"nmt": "start", "node": 5})",
         {{"node", Type::node, "a number or an island's name; default all"}},
         {"node"},
         read_nmt},
        {{"replay", Type::file,
          "Send the frames of a candump, Vector ASC or PCAN TRC log, with their own timing"},
         R"({"replay": "master.log", "match": ["000#*", "6xx#*"]})",
         {{"match", Type::patterns, "the frames to keep; default all"}, label},
         {},
         read_replay},
    };
}

}  // namespace canisle
