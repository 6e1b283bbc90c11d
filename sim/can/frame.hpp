#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>

#include "sim/input/error.hpp"

namespace canisle {

// A classical CAN frame. Bytes beyond `length`, and all bytes of a remote frame, are 0.
struct Frame {
    static constexpr std::uint32_t last_standard_id = 0x7FF;
    static constexpr std::uint32_t last_extended_id = 0x1FFFFFFF;

    std::uint32_t id = 0;
    std::uint8_t length = 0;
    bool remote = false;
    bool extended = false;
    std::array<std::uint8_t, 8> data{};

    // Standard data frames; at most eight bytes are taken.
    static Frame of(std::uint32_t id, std::span<const std::uint8_t> bytes);
    static Frame of(std::uint32_t id, std::initializer_list<std::uint8_t> bytes) {
        return of(id, std::span{bytes.begin(), bytes.size()});
    }
    static Frame request(std::uint32_t id, std::uint8_t length) { return {id, length, true}; }

    [[nodiscard]] std::span<const std::uint8_t> bytes() const { return {data.data(), remote ? 0U : length}; }

    // `size` bytes at `offset`, low byte first.
    [[nodiscard]] std::uint64_t little_endian(std::size_t offset, std::size_t size) const {
        std::uint64_t value = 0;
        for (std::size_t i = size; i-- > 0;) value = (value << 8) | data[offset + i];
        return value;
    }
    void put_little_endian(std::size_t offset, std::size_t size, std::uint64_t value) {
        for (std::size_t i = 0; i < size; ++i) data[offset + i] = static_cast<std::uint8_t>(value >> (8 * i));
    }

    bool operator==(const Frame&) const = default;
};

// As cansend writes them: "185#01FF", "705#R1", eight digits for a 29-bit identifier. Throws InputError.
Frame parse_frame(std::string_view text, const Location& where = {});
std::string to_text(const Frame& frame);

// A frame in which `x` is any hex digit and a final `*` any further bytes.
class FramePattern {
public:
    static FramePattern parse(std::string_view text, const Location& where = {});

    [[nodiscard]] bool matches(const Frame& frame) const;
    [[nodiscard]] bool matches_id(const Frame& frame) const {
        return frame.extended == wanted_.extended && (frame.id & id_mask_) == wanted_.id;
    }
    [[nodiscard]] const std::string& text() const { return text_; }

private:
    friend Frame parse_frame(std::string_view, const Location&);

    Frame wanted_;
    std::uint32_t id_mask_ = 0;
    std::array<std::uint8_t, 8> data_mask_{};
    bool any_longer_ = false;
    std::string text_;
};

}  // namespace canisle
