// What an AF101 sees of a screw-in module: four cyclic data words and the configuration words 4 to 15.
// The combination modules are made of such units too.
#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "sim/island/slot.hpp"

namespace canisle::br2003 {

using Word16 = std::uint16_t;

constexpr bool bit(unsigned word, int number) { return ((word >> number) & 1) != 0; }
constexpr unsigned flag(bool set, int number) { return set ? 1U << number : 0U; }

// What analog inputs read instead of a value.
inline constexpr Word16 above_range = 0x7FFF;
inline constexpr Word16 below_range = 0x8001;
inline constexpr Word16 no_value = 0x8000;

// The supplementary codes of error 5000.
enum class Trouble : std::uint8_t {
    none = 0,
    invalid_value = 0x30,
    over_range,
    under_range,
    open_wire,
    converter_error,
    removed,
    inactive,
    communication_error,
    type_changed
};

class ScrewIn {
public:
    struct Layout {
        std::uint8_t code = 0;
        int deciwatts = 0;

        // What each data word carries, in the order of the CAN frame: a terminal's name or a plain word.
        std::vector<std::string> inputs{};
        std::vector<std::string> outputs{};
        bool wide = false;          // the first two input words are one 32-bit value
        bool together = false;      // the input words are taken at one instant
        bool length_given = false;  // the manual says that its frames end with the last word
    };

    ScrewIn(Slot& slot, Layout layout) : slot_(slot), layout_(std::move(layout)) {}
    virtual ~ScrewIn() = default;

    [[nodiscard]] Slot& slot() const { return slot_; }
    [[nodiscard]] const Layout& layout() const { return layout_; }

    // As after power-on, with the outputs off. `undefined` is what the undefined status bits will read.
    void restart(bool powered, Word16 undefined = 0);

    virtual Word16 read(std::size_t /*word*/) { return 0; }
    virtual void write(std::size_t /*word*/, Word16 /*value*/) {}

    // As of the last read() of that word.
    [[nodiscard]] Trouble trouble(std::size_t word) const { return troubles_[word]; }

    // Words 4 and 6 stand for the 32-bit pairs 4+5 and 6+7.
    std::uint32_t read_configuration(int word);
    void write_configuration(int word, std::uint32_t value);

    // Why it does nothing, if that is likely to surprise.
    [[nodiscard]] virtual std::string hint() const { return {}; }

    void set_converter_failed(bool failed);
    virtual void set_overspeed(bool /*too_fast*/) {}

    // An AF101 in automatic mode reads the data words by itself, and answers from that image.
    void set_automatic_mode(bool automatic) { automatic_mode_ = automatic; }

    // The data words may differ. Within a train or a ramp it comes once after each read().
    std::function<void()> changed;

    // A value that was written cannot be used.
    std::function<void()> refused;

protected:
    virtual void reset() = 0;

    // `before` is the word's, or the pair's, earlier value.
    virtual void configured(int /*word*/, std::uint32_t /*before*/) {}
    virtual std::uint32_t pair(int /*word*/) { return 0; }
    virtual Word16 single(int /*word*/) { return 0; }
    virtual Word16 status() { return 0; }

    [[nodiscard]] std::uint32_t written(int word) const { return written_[word]; }
    [[nodiscard]] Word16 setup() const { return static_cast<Word16>(written_[14]); }
    [[nodiscard]] Word16 with_undefined(unsigned value, unsigned mask) const {
        return static_cast<Word16>(value | (undefined_ & mask));
    }
    [[nodiscard]] bool powered() const { return powered_; }
    [[nodiscard]] bool converter_failed() const { return converter_failed_; }
    [[nodiscard]] bool automatic_mode() const { return automatic_mode_; }
    virtual void notify() const;

    // Notes the word's trouble, and gives its value.
    Word16 reading(std::size_t word, std::int32_t value, Trouble trouble = Trouble::none);

    Slot& slot_;
    Layout layout_;

private:
    std::array<std::uint32_t, 16> written_{};
    std::array<Trouble, 4> troubles_{};
    Word16 undefined_ = 0;
    bool powered_ = false;
    bool converter_failed_ = false;
    bool automatic_mode_ = true;
};

// "ai1", "ai2", ...
std::vector<std::string> numbered(const std::string& name, int count);

}  // namespace canisle::br2003
