#include "models/br_x20/node_switch.hpp"

#include <algorithm>

namespace canisle::br_x20 {

namespace {

constexpr int first_rate = 0x80;
constexpr int search = 0x89;
constexpr int erase_all = 0x90;
constexpr int store_modules = 0x92;
constexpr Duration window_length = 5s;

const char* const section = "node_switch";
const char* const rate_record = "bitrate";

NodeSwitch::Stage first_stage(int position) {
    using enum NodeSwitch::Stage;
    if (position >= 1 && position < first_rate) return node;
    return (position >= first_rate && position <= search) || position == erase_all ||
                   position == store_modules
               ? waiting
               : invalid;
}

}  // namespace

NodeSwitch::NodeSwitch(Island& island, Actions actions)
    : island_(island),
      actions_(std::move(actions)),
      signal_(island.head().terminal("node_switch")),
      position_(island.node()),
      stage_(first_stage(position_)),
      timer_(island.firmware_clock(), [this] { time_is_up(); }) {
    signal_.set({static_cast<double>(position_)});
    watch_ = signal_.on_change([this] { turned(); });
    if (stage_ != Stage::node) {
        island.warn("the switch position " + std::to_string(position_) +
                    (stage_ == Stage::invalid ? " is not allowed" : " starts a procedure") +
                    ", so the island stays mute");
    }
}

void NodeSwitch::power_on(Duration boot_time) {
    position_ = present_position();
    stage_ = first_stage(position_);
    turned_away_ = false;
    timer_.start(stage_ == Stage::waiting ? boot_time : never);
}

void NodeSwitch::enter(Stage stage) {
    stage_ = stage;
    actions_.stage_changed();
}

void NodeSwitch::time_is_up() {
    if (stage_ == Stage::window) return enter(Stage::missed);
    if (position_ <= search) {
        program(position_ == search ? "auto" : std::to_string(bit_rates.at(position_ - first_rate)));
        return enter(Stage::rate_stored);
    }
    timer_.start(window_length);
    enter(Stage::window);
}

// The upper switch must go to 0 and back.
void NodeSwitch::turned() {
    if (stage_ != Stage::window || !timer_.running()) return;
    turned_away_ = turned_away_ || present_position() == (position_ & 0x0F);
    if (!turned_away_ || present_position() != position_) return;
    timer_.stop();
    if (position_ == store_modules) {
        actions_.store_modules();
        return enter(Stage::modules_stored);
    }
    actions_.erase();
    program("auto");
    enter(Stage::erased);
}

void NodeSwitch::program(const std::string& rate) { island_.memory().store(section, {{rate_record, rate}}); }

std::optional<int> NodeSwitch::bit_rate() const {
    const Memory::Records* records = island_.memory().load(section);
    if (records == nullptr || !records->contains(rate_record)) return island_.bit_rate();
    const auto found =
        std::find(bit_rates.begin(), bit_rates.end(), parse_integer(records->at(rate_record)).value_or(0));
    return found == bit_rates.end() ? std::nullopt : std::optional{*found};
}

}  // namespace canisle::br_x20
