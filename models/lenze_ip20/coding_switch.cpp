#include "models/lenze_ip20/coding_switch.hpp"

namespace canisle::lenze_ip20 {
namespace {

bool is_address(int position) { return position >= 1 && position <= 63; }

}  // namespace

CodingSwitch::CodingSwitch(Island& island, bool is_eco, std::function<void()> moved_on)
    : terminal_(island.head().terminal("switch")),
      is_eco_(is_eco),
      stage_time_(is_eco ? 10s : 5s),
      node_(island.node()),
      bit_rate_(island.bit_rate().value_or(bit_rates[1])),
      protocol_(island.options().text("protocol") == "canopen" ? Protocol::canopen : Protocol::system_bus),
      wait_(island.firmware_clock(), [this, moved_on = std::move(moved_on)] {
          stage_ == Stage::setting_rate ? take_rate() : take_address();
          moved_on();
      }) {
    terminal_.set({static_cast<double>(node_)});
}

void CodingSwitch::power_on() {
    if (!starts_ritual()) return take_address();
    stage_ = Stage::setting_rate;
    wait_.start(stage_time_);
}

// 8x is CANopen and 9x the system bus. The GatewayECO has a switch of its own for that.
void CodingSwitch::take_rate() {
    const auto code = static_cast<std::size_t>(is_eco_ ? position() : position() % 10);
    if (code >= bit_rates.size() || (!is_eco_ && position() < 80)) {
        stage_ = Stage::refused;
        return;
    }
    bit_rate_ = bit_rates[code];
    if (!is_eco_) {
        protocol_ = position() < 90 ? Protocol::canopen : Protocol::system_bus;
        has_new_protocol_ = true;
    }
    stage_ = Stage::setting_address;
    wait_.start(stage_time_);
}

void CodingSwitch::take_address() {
    stage_ = is_address(position()) ? Stage::accepted : Stage::refused;
    if (stage_ == Stage::accepted) node_ = position();
}

}  // namespace canisle::lenze_ip20
