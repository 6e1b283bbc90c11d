// Storing and restoring parameters (1010h, 1011h), for the entries that are marked stored().
//
// The section "parameters" of the island's memory holds "1017:00" = "C800", the bytes as an SDO carries them,
// and "rack" = StoreSettings::rack. An identifier at its default is left out, so that it follows the node id.
#pragma once

#include "models/canopen/node.hpp"

namespace canisle::canopen {

class ParameterStore {
public:
    static constexpr std::uint32_t save_signature = 0x65766173;
    static constexpr std::uint32_t load_signature = 0x64616F6C;

    explicit ParameterStore(Node& node) : node_(node) {}

    void bind();

    // True if the memory has changed. Neither takes time or touches a live value.
    bool save(IndexRange range);
    bool erase(IndexRange range);

    // Stores one entry, for those that a device keeps as soon as they are written.
    void save(const Entry& entry);

    // These call no hook: follow them with Device::reconfigure(), except within Device::load_parameters().
    // load() puts stored values over the defaults, and says whether there were any. With `parameters_only`,
    // entries that are never stored keep their values.
    void load_defaults(IndexRange range, bool parameters_only = false);
    bool load(IndexRange range, bool parameters_only = false);

    // Something is stored, but for another rack.
    [[nodiscard]] bool is_for_another_rack() const;

private:
    [[nodiscard]] Memory::Records usable_records() const;
    void put(Memory::Records& records, const Entry& entry) const;
    bool write(Memory::Records records);
    void bind_command(std::uint16_t index, std::uint32_t signature);

    Node& node_;
    bool has_warned_ = false;
};

}  // namespace canisle::canopen
