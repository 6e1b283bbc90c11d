#include <fmt/core.h>

#include <map>

#include "models/br2003/command_frame.hpp"
#include "models/br2003/dialogues.hpp"
#include "models/br2003/objects.hpp"
#include "models/br2003/telegrams.hpp"

namespace canisle::br2003 {

namespace {

constexpr Duration poll_period = 100ms;

// Polls the status as the manual's example does, which is also the traffic that the node waits for.
class Class0Start final : public Dialogue {
public:
    explicit Class0Start(int node) : node_(node) {}

    void begin(Line& line) override { wake(line); }

    void wake(Line& line) override {
        line.send(CommandFrame{.tag = tag}.on(fixed_id(CanObject::Kind::request, node_)));
        line.wake_after(poll_period);
    }

    void receive(const Frame& frame, Line& line) override {
        if (frame.id == fixed_id(CanObject::Kind::response, node_) && !frame.extended && frame.data[0] == tag)
            line.succeed({});
    }

    std::string give_up(Line& /*line*/) override {
        return fmt::format("node {} to start in class 0 and answer a status request", node_);
    }

private:
    // One that users are unlikely to wait for next.
    static constexpr std::uint8_t tag = CommandFrame::last_tag;

    int node_;
};

// Plays the NMT master, and with "identifiers" the DBT master.
class ManagedStart final : public Dialogue {
public:
    ManagedStart(const Json& step, int node, int network_class)
        : assignment_{node, telegram::usual_guard_id(node), never, -1, network_class} {
        if (const Json* id = step.find("guard_id"))
            assignment_.guard_id = static_cast<std::uint32_t>(id->as_integer(1, Frame::last_standard_id));
        if (const Json* factor = step.find("life_time_factor"))
            assignment_.life_time_factor = static_cast<int>(factor->as_integer(0, 255));
        if (const Json* time = step.find("guard_time")) assignment_.guard_time = whole_milliseconds(*time);
        const Json* identifiers = step.find("identifiers");
        distributes_ = identifiers != nullptr;
        if (!distributes_) return;
        for (const Json& entry : identifiers->members()) {
            if (entry.key() == "note") continue;
            if (entry.key().size() != 13)
                entry.fail("an object's name has 13 characters, such as \"000TPDO001001\"");
            if (entry.is_object()) entry.allow_keys({"id", "inhibit"});
            const Json* inhibit = entry.is_object() ? entry.find("inhibit") : nullptr;
            answers_[entry.key()] = {
                true, 0,
                static_cast<std::uint32_t>((entry.is_object() ? entry.at("id") : entry).as_integer(1, 1760)),
                inhibit != nullptr ? whole_milliseconds(*inhibit) : 0ns};
        }
    }

    void begin(Line& line) override { wake(line); }

    // Until the node has booted and found the bit rate. One that is connected already answers part 1 at once.
    void wake(Line& line) override {
        if (stage_ != Stage::selecting) return;
        line.send(telegram::encode(telegram::IdentifyRemoteNodes{node(), node()}));
        line.send(telegram::encode(telegram::Select{node()}));
        line.wake_after(poll_period);
    }

    void receive(const Frame& frame, Line& line) override {
        const std::optional<telegram::Telegram> message = telegram::decode(frame);
        if (!message) return;
        if (const auto* selected = std::get_if<telegram::Selected>(&*message)) take(*selected, line);
        if (const auto* confirmation = std::get_if<telegram::Confirmation>(&*message))
            take(*confirmation, line);
        if (const auto* request = std::get_if<telegram::ObjectRequest>(&*message)) take(*request, line);
    }

    void sent(const Frame& frame, Line& line) override {
        if (stage_ == Stage::starting && frame == start_frame()) line.succeed(Json::array_of(requested_));
    }

    std::string give_up(Line& /*line*/) override {
        static constexpr std::string_view awaited[] = {
            "an answer to Connect_Remote_Node part 1", "an answer to Connect_Remote_Node part 2",
            "an answer to Prepare_Remote_Node", "a chance to send Start_Remote_Node"};
        return fmt::format("{} for node {}", awaited[static_cast<int>(stage_)], node());
    }

private:
    enum class Stage : std::uint8_t { selecting, assigning, preparing, starting };

    static Duration whole_milliseconds(const Json& written) {
        const Duration time = written.as_duration();
        if (time % 1ms != 0ns || time > 65'535ms)
            written.fail("a CAL telegram holds whole milliseconds up to 65535");
        return time;
    }

    [[nodiscard]] int node() const { return assignment_.node; }
    [[nodiscard]] Frame start_frame() const {
        return telegram::encode(telegram::Control{telegram::Control::Action::start, node()});
    }

    void take(const telegram::Selected& selected, Line& line) {
        if (stage_ != Stage::selecting || selected.module_id != node()) return;
        if (assignment_.guard_time == never) assignment_.guard_time = selected.guard_time;
        if (assignment_.life_time_factor < 0) assignment_.life_time_factor = selected.life_time_factor;
        stage_ = Stage::assigning;
        line.send(telegram::encode(assignment_));
    }

    void take(const telegram::Confirmation& confirmation, Line& line) {
        if (confirmation.node != node() ||
            stage_ != (confirmation.of_prepare ? Stage::preparing : Stage::assigning))
            return;
        if (confirmation.error != 0)
            return line.fail("expected the start-up to succeed, but " + telegram::describe(confirmation));
        for (const auto& [name, answer] : answers_) {
            if (!confirmation.of_prepare || std::count(requested_.begin(), requested_.end(), name) > 0)
                continue;
            std::string names;
            for (const std::string& requested : requested_) names += " " + requested;
            return line.fail(fmt::format("expected node {} to ask for the object {}, but it has only{}",
                                         node(), name, names));
        }
        stage_ = confirmation.of_prepare ? Stage::starting : Stage::preparing;
        line.send(confirmation.of_prepare ? start_frame() : telegram::encode(telegram::Prepare{node()}));
    }

    void take(const telegram::ObjectRequest& request, Line& line) {
        if (stage_ != Stage::preparing || !distributes_) return;
        if (!request.second_half) {
            name_ = request.characters;
            return line.send(telegram::encode(telegram::ObjectAnswer{}));
        }
        requested_.push_back(name_ + request.characters);
        const auto known = answers_.find(requested_.back());
        line.send(
            telegram::encode(known != answers_.end() ? known->second : telegram::ObjectAnswer{true, 1}));
    }

    telegram::Assign assignment_;
    bool distributes_ = false;
    std::map<std::string, telegram::ObjectAnswer> answers_;
    Stage stage_ = Stage::selecting;
    std::string name_;
    std::vector<std::string> requested_;
};

std::unique_ptr<Dialogue> make_start(const Json& step, int node) {
    if (node < 1 || node > 63) step.at("node").fail("a CAL node has a number from 1 to 63");
    const auto network_class = static_cast<int>(step.at("cal_start").as_integer(0, 2));
    for (const auto& [key, least_class] :
         {std::pair{"identifiers", 1}, {"guard_id", 2}, {"guard_time", 2}, {"life_time_factor", 2}}) {
        const Json* given = step.find(key);
        if (given != nullptr && network_class < least_class)
            given->fail(fmt::format("a network of class {} has no \"{}\"", network_class, key));
    }
    if (network_class == 0) return std::make_unique<Class0Start>(node);
    return std::make_unique<ManagedStart>(step, node, network_class);
}

}  // namespace

DialogueVerb cal_start_verb() {
    return {
        "cal_start",
        "Takes a B&R 2003 bus controller into operation in a CAL network of class 0, 1 or 2",
        R"({"cal_start": 0, "node": 1})",
        {{"identifiers",
          R"(plays the DBT master: object names, each with an identifier or {"id", "inhibit"}; others stay fixed)"},
         {"guard_id", "class 2: the identifier for life guarding; default 1760 + node"},
         {"guard_time", "class 2: default what the node asks for"},
         {"life_time_factor", "class 2: default what the node asks for"}},
        20s,
        make_start};
}

}  // namespace canisle::br2003
