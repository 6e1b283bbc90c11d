// A mapping record (16xxh or 1Axxh), resolved to entries, so that a frame needs no dictionary look-up.
#pragma once

#include "models/canopen/node.hpp"

namespace canisle::canopen {

constexpr std::uint32_t mapping_word(std::uint16_t index, int sub, int bits) {
    return std::uint32_t{index} << 16 | static_cast<std::uint32_t>(sub) << 8 |
           static_cast<std::uint32_t>(bits);
}

class PdoMapping {
public:
    enum class Direction : std::uint8_t { receive, transmit };

    struct Field {
        Entry* entry;  // null for a gap
        ObjectAddress address;
        std::uint8_t first_bit;
        std::uint8_t bits;
    };

    PdoMapping(Node& node, std::uint16_t index, Direction direction);

    // Holds the master to the mapping procedure, and calls `changed` after each write that counts.
    void guard(const std::function<bool()>& is_valid, const std::function<void()>& changed);

    // Defaults and stored values pass no check, so what cannot be found becomes a gap.
    void resolve();

    [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
    [[nodiscard]] int length() const { return (bits_ + 7) / 8; }
    [[nodiscard]] bool carries(const Entry& entry) const;

    [[nodiscard]] std::uint64_t sample() const;

    // Writes the entries that lie wholly within the frame.
    void apply(const Frame& frame) const;

    [[nodiscard]] std::vector<ProcessField> process_fields() const;

private:
    [[nodiscard]] Abort check_word(std::uint32_t word) const;
    [[nodiscard]] Abort check_count(int count) const;

    Node& node_;
    std::vector<Field> fields_;
    int bits_ = 0;
    Direction direction_;
    Object* record_;
};

}  // namespace canisle::canopen
