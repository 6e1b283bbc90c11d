// The T410 and T430 against references that take one edge at a time, written from the manual's mode texts.
#include <algorithm>
#include <utility>

#include "tests/models/lenze_ip20/station.hpp"

using namespace canisle;
using test::Station;

namespace {

bool among(int mode, std::initializer_list<int> modes) {
    return std::find(modes.begin(), modes.end(), mode) != modes.end();
}

// What an edge of A or B adds, given the levels behind it.
int encoder_step(int edges, bool is_a, bool a, bool b) {
    if (edges == 1) return is_a && b ? (a ? -1 : 1) : 0;
    if (is_a) return a != b ? 1 : -1;
    return edges == 4 ? (a == b ? 1 : -1) : 0;
}

// One counter of a T410 in any mode but 16 to 19. Its pins are numbered 0 to 2.
struct T410Reference {
    int mode;
    std::uint32_t count = 0;
    std::uint32_t compare = 0;
    std::uint32_t load_register = 0;
    std::array<bool, 3> pins{};
    bool latch = false;
    Time pulse_until{};
    std::optional<Time> low_since{};

    [[nodiscard]] bool measures() const { return among(mode, {6, 20, 21, 22}); }
    [[nodiscard]] bool has_halves() const { return mode >= 8 && mode <= 11; }
    [[nodiscard]] bool signals_zero() const {
        return among(mode, {0, 1, 3, 5, 27, 28, 29, 30, 35, 36, 37, 38});
    }
    [[nodiscard]] bool first_pin_gates() const { return (mode >= 27 && mode <= 30) || mode >= 35; }
    [[nodiscard]] bool is_held() const { return mode <= 26 && !has_halves() && pins[0]; }
    [[nodiscard]] bool output(Time now) const {
        return latch || now < pulse_until || (signals_zero() && count == 0);
    }

    void put(std::uint32_t value, Time now) {
        if (signals_zero() && value == 0 && count != 0) pulse_until = now + 100ms;
        count = value;
    }

    void load(std::uint32_t value, Time now) {
        load_register = value;
        put(is_held() ? 0 : value, now);
        if (mode >= 23 && mode <= 26) latch = mode <= 24;
    }

    [[nodiscard]] int step(int pin) const {
        if (pin == 0 || is_held() || (first_pin_gates() && !pins[0])) return 0;
        if (among(mode, {1, 28, 36})) return encoder_step(1, pin == 1, pins[1], pins[2]);
        if (among(mode, {3, 29, 37})) return encoder_step(2, pin == 1, pins[1], pins[2]);
        if (among(mode, {5, 30, 38})) return encoder_step(4, pin == 1, pins[1], pins[2]);
        if (pin != 1 || !pins[1]) return 0;
        if (among(mode, {0, 27, 35})) return pins[2] ? -1 : 1;
        if (!pins[2]) return 0;
        return among(mode, {13, 15, 24, 26, 32, 34}) ? -1 : 1;
    }

    void count_half(int pin) {
        const bool down = pin == 1 ? mode >= 10 : mode % 2 == 1;
        const int shift = pin == 1 ? 0 : 16;
        const std::uint32_t half = ((count >> shift) + (down ? -1 : 1)) & 0xFFFF;
        count = (count & ~(0xFFFFU << shift)) | half << shift;
    }

    void time_low_phase(int pin, Time now) {
        if (pins[0] || (mode >= 21 && !pins[2])) return low_since.reset();
        if (pin != 1) return;
        if (!pins[1]) {
            low_since = now;
        } else if (low_since) {
            const Duration unit = mode == 6 ? 20us : 1us;
            const auto ticks = static_cast<std::uint32_t>((now - *low_since + unit / 2) / unit);
            count = mode == 22 || (mode <= 20 && pins[2]) ? -ticks : ticks;
        }
    }

    void edge(int pin, Time now) {
        pins[pin] = !pins[pin];
        if (has_halves()) return pin != 0 && pins[pin] ? count_half(pin) : void();
        if (pin == 0 && pins[0] && mode < 35) put(0, now);
        if (measures()) return time_low_phase(pin, now);
        if (step(pin) == 0) return;
        put(count + step(pin), now);
        if (signals_zero() || count != compare) return;
        if (among(mode, {14, 15, 33, 34})) {
            count = load_register;
            latch = !latch;
        } else if (mode >= 23 && mode <= 26) {
            latch = mode >= 25;
        } else {
            pulse_until = now + 100ms;
        }
    }
};

// Sets levels and starts trains at random on some pins, and hands over each edge that this makes.
class Stimulus {
public:
    using Listener = std::function<void(int pin, Time)>;

    Stimulus(Station& station, std::vector<Signal*> pins, std::uint64_t seed, Listener listener)
        : station_(station), pins_(std::move(pins)), random_(seed), listener_(std::move(listener)) {}

    // The last two pins get the trains.
    void round() {
        const int a = static_cast<int>(pins_.size()) - 2;
        const std::int64_t choice = random_.between(0, 9);
        if (choice < 5) {
            const auto pin = static_cast<int>(choice == 0 ? 0 : a + choice % 2);
            set(pin, !pins_[pin]->level());
        } else {
            const int leader = a + static_cast<int>(random_.between(0, 2) / 2);
            const int other = 2 * a + 1 - leader;
            const Duration period = 40us * random_.between(1, 20);
            set(leader, false);
            if (choice >= 8) set(other, false);
            start(leader, period, 0ns, random_.between(1, 30));
            if (choice == 8) start(other, period, period / 4, random_.between(1, 30));
            if (choice == 9) start(other, 40us * random_.between(1, 40), 3us, random_.between(1, 10));
        }
        std::sort(edges_.begin(), edges_.end());
        station_.wait(edges_.back().first - station_.now() + 1ms * random_.between(1, 40) + 333us);
        for (const auto& [time, pin] : std::exchange(edges_, {})) listener_(pin, time);
    }

    std::uint32_t small_number() { return static_cast<std::uint32_t>(random_.between(-12, 12)); }

private:
    void set(int pin, bool level) {
        if (pins_[pin]->level() == level) return;
        edges_.emplace_back(station_.now(), pin);
        pins_[pin]->set_level(level);
        station_.wait(100us);
    }

    void start(int pin, Duration period, Duration lag, std::int64_t pulses) {
        const Time first = station_.now() + lag;
        pins_[pin]->drive(Waveform::pulses(PulseTrain::with_period(first, period, period / 2, pulses)));
        for (std::int64_t i = 0; i < 2 * pulses; ++i) edges_.emplace_back(first + i * period / 2, pin);
    }

    Station& station_;
    std::vector<Signal*> pins_;
    Random random_;
    Listener listener_;
    std::vector<std::pair<Time, int>> edges_;
};

// With the reference at 1 MHz unless the data reaches into byte 7.
void write_registers(Station& station, std::uint64_t data, std::uint64_t control) {
    station.send_pdo(0x402, 0);
    station.send_pdo(0x302, data);
    station.send_pdo(0x402, control << 8);
}

constexpr std::uint64_t one_megahertz = std::uint64_t{3} << 56;

std::uint64_t events_in_an_hour(const char* module, const char* pin, std::uint32_t pdo, double hertz,
                                bool by_event) {
    Station station{module};
    const bool is_t410 = pdo == 0x282;
    if (!by_event) {
        station.write(is_t410 ? "1801:02" : "1802:02", 254);
    } else if (is_t410) {
        station.write("6423:00", 255);
    }
    station.restart();
    if (!is_t410) station.send_pdo(0x402, std::uint64_t{1} << 32);
    const std::uint64_t before = station.simulation.scheduler().events_fired();
    // Every frame costs its time, so the run with events is shorter.
    const Duration length = by_event ? Duration{2s} : Duration{1h};
    const auto pulses = static_cast<std::uint64_t>(hertz * in_seconds(length));
    station.pin(pin).drive(Waveform::pulses(PulseTrain::with_frequency(station.now(), hertz, 0.5, pulses)));
    station.wait(length + 1s);
    const std::uint64_t events = station.simulation.scheduler().events_fired() - before;
    if (is_t410) CHECK(static_cast<std::uint32_t>(station.request_pdo(pdo)) == pulses);
    return events;
}

}  // namespace

TEST_CASE("Both counters of a T410 follow the reference in every counting and pulse-width mode") {
    for (int mode = 0; mode <= 38; ++mode) {
        if (among(mode, {2, 4, 7, 16, 17, 18, 19})) continue;
        for (const int counter : {0, 1}) {
            Station station{R"("EPM-T410")"};
            station.write("3001:01", mode << 8 * counter);
            station.restart();
            T410Reference reference{mode};
            std::vector<Signal*> pins;
            for (int i = 1; i <= 3; ++i) pins.push_back(&station.pin(fmt::format("di{}", 3 * counter + i)));
            Stimulus stimulus{station, pins, static_cast<std::uint64_t>(2 * mode + counter),
                              [&](int pin, Time time) { reference.edge(pin, time); }};
            for (int round = 0; round < 120; ++round) {
                CAPTURE(mode, counter, round);
                if (round % 15 == 0) {
                    reference.compare = stimulus.small_number();
                    write_registers(station, std::uint64_t{reference.compare} << 32 * counter,
                                    0x03 << 2 * counter);
                    const std::uint32_t start = stimulus.small_number() | 1;
                    write_registers(station, std::uint64_t{start} << 32 * counter, 0x30 << 2 * counter);
                    reference.load(start, station.now() - 6800us);
                    station.send_pdo(0x302, one_megahertz);
                }
                stimulus.round();
                if (std::chrono::abs(reference.pulse_until - station.now()) < 1ms) station.wait(2ms);
                REQUIRE(station.pin(fmt::format("do{}", counter)).level() == reference.output(station.now()));
                REQUIRE(static_cast<std::uint32_t>(station.request_pdo(0x282) >> 32 * counter) ==
                        reference.count);
            }
        }
    }
}

TEST_CASE("Modes 16 to 19 of a T410 follow the reference") {
    for (const int mode : {16, 17, 18, 19}) {
        Station station{R"("EPM-T410")"};
        station.write("3001:01", mode * 0x0101);
        station.restart();
        Random random{static_cast<std::uint64_t>(mode)};
        for (int round = 0; round < 25; ++round) {
            CAPTURE(mode, round);
            const bool is_period = mode % 2 == 1;
            const std::int64_t compare = is_period ? random.between(2, 200) : random.between(1000, 50'000);
            const Duration period = 1us * random.between(20, 500);
            const Duration stop_after = round % 3 == 0 ? period * 3 / 2 + 250ns : 200ms;
            write_registers(station, compare | one_megahertz, 0x03);

            station.pin("di3").set_level(true);
            station.wait(1ms);
            CHECK(station.pin("do").value().value == (mode <= 17 ? 1 : 2));
            station.pin("di2").drive(
                Waveform::pulses(PulseTrain::with_period(station.now(), period, period / 2)));
            station.wait(25us);
            CHECK(station.pin("do").value().value == 1);
            station.wait(stop_after - 25us);
            station.pin("di4").set_level(true);
            station.wait(1ms);
            CHECK(station.pin("do").value().value == 2);

            std::uint64_t clocks = 0;
            std::uint64_t references = 0;
            while (1us * (references + 1) <= stop_after &&
                   static_cast<std::int64_t>(is_period ? clocks : references) != compare) {
                if (1us * ++references % period == 0ns) ++clocks;
            }
            CHECK(station.request_pdo(0x282) ==
                  (is_period ? clocks | references << 32 : references | clocks << 32));
            station.pin("di").set({1});
            station.wait(1ms);
            CHECK(station.request_pdo(0x282) == 0);
            station.pin("di").set({0});
        }
    }
}

TEST_CASE("A T430 follows the reference in all five modes") {
    for (int mode = 0; mode <= 4; ++mode) {
        Station station{R"("EPM-T430")"};
        station.write("3001:01", mode);
        station.restart();
        constexpr std::uint32_t preset = 5003;
        constexpr Duration window = 1us * preset;
        station.send_pdo(0x402, std::uint64_t{0x0305} << 32 | preset);

        std::uint32_t count = mode <= 2 ? preset : 0;
        std::array<bool, 2> pins{};
        std::optional<Time> opened;
        std::uint32_t edges = 0;
        const auto close_window = [&](Time now) {
            if (mode != 3 || !opened || now <= *opened + window) return;
            count = std::exchange(edges, 0);
            opened.reset();
        };
        const auto take_edge = [&](int pin, Time now) {
            close_window(now);
            pins[pin] = !pins[pin];
            if (mode == 0) count += encoder_step(4, pin == 0, pins[0], pins[1]);
            if (mode == 2 && pins[pin]) count += pin == 0 ? 1 : -1;
            if (pin != 0 || !pins[0]) return;
            if (mode == 1) count += pins[1] ? -1 : 1;
            if (mode == 3 && opened) ++edges;
            if (mode == 4 && opened) count = static_cast<std::uint32_t>((now - *opened + 500ns) / 1us);
            if (mode == 4 || !opened) opened = now;
        };
        Stimulus stimulus{
            station, {&station.pin("di0"), &station.pin("di1")}, static_cast<std::uint64_t>(mode), take_edge};
        for (int round = 0; round < 150; ++round) {
            CAPTURE(mode, round);
            stimulus.round();
            station.wait(10ms);
            close_window(station.now());
            REQUIRE(station.request_pdo(0x382) ==
                    (std::uint64_t{pins[1]} << 33 | std::uint64_t{pins[0]} << 32 | count));
        }
    }
}

TEST_CASE("An hour at 1 MHz costs no more events than at 1 kHz") {
    const std::uint64_t slow = events_in_an_hour(R"("EPM-T410")", "di2", 0x282, 1e3, false);
    CHECK(slow < 50);
    CHECK(events_in_an_hour(R"("EPM-T410")", "di2", 0x282, 1e6, false) <= slow);
    CHECK(events_in_an_hour(R"("EPM-T430")", "di0", 0x382, 1e5, false) <=
          events_in_an_hour(R"("EPM-T430")", "di0", 0x382, 1e3, false));
}

TEST_CASE("With event-driven TPDOs, the transfer time sets the cost and not the frequency") {
    const std::uint64_t slow = events_in_an_hour(R"("EPM-T410")", "di2", 0x282, 1e3, true);
    CHECK(events_in_an_hour(R"("EPM-T410")", "di2", 0x282, 1e6, true) <= slow + slow / 100);
}
