#include "models/br2003/configuration_memory.hpp"

namespace canisle::br2003 {

namespace {

const char* const section = "operating_parameters";

}  // namespace

ConfigurationMemory::ConfigurationMemory(Island& island, const Rack& rack, std::function<void(bool)> stored)
    : memory_(island.memory()),
      fitted_(has_memory(island)),
      time_per_word_(island.options().duration("store_time_per_word")),
      writing_(island.firmware_clock(), [this, stored = std::move(stored)] {
          if (!worn_out_) memory_.store(section, pending_.to_records());
          stored(!worn_out_);
      }) {
    if (!island.options().given("stored")) return;
    const Json& values = island.options().value("stored");
    if (!fitted_) values.fail("\"stored\" needs a configuration memory: add \"me770\": true");
    delivered_.emplace();
    delivered_->describe(rack, island.node());
    delivered_->set(P::node, 0, island.node());
    const auto rate = std::find(bit_rates.begin(), bit_rates.end(), island.bit_rate().value_or(0));
    if (rate != bit_rates.end())
        delivered_->set(P::bit_rate, 0, static_cast<std::uint32_t>(rate - bit_rates.begin()));
    delivered_->take(values);
}

std::optional<Parameters> ConfigurationMemory::load() const {
    if (!fitted_) return std::nullopt;
    const Memory::Records* records = memory_.load(section);
    if (records == nullptr) return delivered_;
    return records->empty() ? std::nullopt : Parameters::from_records(*records);
}

void ConfigurationMemory::store(const Parameters& parameters) {
    erase();
    pending_ = parameters;
    // One more word holds the checksum.
    writing_.start(time_per_word_ * (Parameters::size_in_bytes / 2 + 1));
}

void ConfigurationMemory::erase() { memory_.store(section, {}); }

}  // namespace canisle::br2003
