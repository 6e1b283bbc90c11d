// The two rotary switches, and the procedures that their positions from 80h start at power-on.
#pragma once

#include <array>

#include "sim/island/island.hpp"

namespace canisle::br_x20 {

// In the order of the positions from 80h, which is also that of the search.
inline constexpr std::array bit_rates{1'000'000, 800'000, 500'000, 250'000, 125'000,
                                      100'000,   50'000,  20'000,  10'000};

class NodeSwitch {
public:
    enum class Stage : std::uint8_t {
        node,
        invalid,
        waiting,
        window,
        missed,
        rate_stored,
        erased,
        modules_stored
    };

    struct Actions {
        std::function<void()> erase;
        std::function<void()> store_modules;
        std::function<void()> stage_changed;
    };

    NodeSwitch(Island& island, Actions actions);

    // Reads the position. A procedure begins after `boot_time`.
    void power_on(Duration boot_time);
    void power_off() { timer_.stop(); }

    [[nodiscard]] Stage stage() const { return stage_; }
    [[nodiscard]] int position() const { return position_; }

    // The one that a procedure has programmed, else the scenario's; nothing for the search.
    [[nodiscard]] std::optional<int> bit_rate() const;

private:
    [[nodiscard]] int present_position() const { return static_cast<int>(signal_.value().value); }
    void time_is_up();
    void turned();
    void program(const std::string& rate);
    void enter(Stage stage);

    Island& island_;
    Actions actions_;
    Signal& signal_;
    int position_;
    Stage stage_;
    bool turned_away_ = false;
    Timer timer_;
    Subscription watch_;
};

}  // namespace canisle::br_x20
