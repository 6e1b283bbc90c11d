#include "sim/scenario/steps/dialogue_step.hpp"

#include <fmt/core.h>

#include "sim/scenario/steps/stage.hpp"

namespace canisle {

namespace {

class Conversation final : public Activity, private Dialogue::Line {
public:
    Conversation(World& world, std::unique_ptr<Dialogue> dialogue, Duration within, Ending& ending)
        : master_(world.master()),
          dialogue_(std::move(dialogue)),
          ending_(ending),
          deadline_(
              world.clock(),
              [this, within] {
                  if (!over_)
                      fail(fmt::format("expected {} within {}, but none came", dialogue_->give_up(*this),
                                       to_text(within)));
              },
              Phase::settled),
          alarm_(world.clock(),
                 [this] {
                     if (!over_) dialogue_->wake(*this);
                 }),
          arrivals_(master_.frames.subscribe([this](const FrameEvent& event) {
              // An attached client may be a device too.
              const bool is_scripted = master_.is_own(event) && event.tag == MasterEnd::script_tag;
              if (!over_ && !is_scripted) dialogue_->receive(event.frame, *this);
          })),
          departures_(master_.sent.subscribe([this](const Frame& frame, std::uint32_t) {
              if (!over_) dialogue_->sent(frame, *this);
          })) {
        deadline_.start(within);
        dialogue_->begin(*this);
    }

private:
    void send(const Frame& frame) override { master_.send(frame); }
    void wake_after(Duration delay) override { alarm_.start(delay); }
    void succeed(Json value) override {
        over_ = true;
        ending_.succeed(std::move(value));
    }
    void fail(std::string what_happened) override {
        over_ = true;
        ending_.fail(std::move(what_happened));
    }

    MasterEnd& master_;
    std::unique_ptr<Dialogue> dialogue_;
    Ending& ending_;
    bool over_ = false;
    Timer deadline_;
    Timer alarm_;
    Subscription arrivals_;
    Subscription departures_;
};

}  // namespace

Action dialogue_action(const Json& step, Stage& stage, Duration default_within,
                       std::function<std::unique_ptr<Dialogue>()> make) {
    const Json* within = step.find("within");
    return [&stage, make = std::move(make),
            limit = within == nullptr ? default_within : within->as_duration()](Ending& ending) {
        return std::make_unique<Conversation>(stage.world(), make(), limit, ending);
    };
}

Verb verb_for(const DialogueVerb& dialogue) {
    Verb verb{{dialogue.name, Key::Type::any, dialogue.help},
              dialogue.example,
              {{"node", Key::Type::node, "a number or an island's name", true},
               {"within", Key::Type::duration,
                "how long it may take; default " + to_text(dialogue.default_within)}},
              {"node"}};
    for (const KeyHelp& key : dialogue.keys) verb.keys.push_back({key.name, Key::Type::any, key.help});
    verb.read = [&dialogue](const Json& step, Stage& stage) {
        const auto make = [&dialogue, step, node = stage.world().node(step.at("node"))] {
            return dialogue.make(step, node);
        };
        make();
        return dialogue_action(step, stage, dialogue.default_within, make);
    };
    return verb;
}

}  // namespace canisle
