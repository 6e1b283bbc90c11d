#include "models/parts/relays.hpp"

namespace canisle::parts {

namespace {

using Role = SignalSpec::Role;

constexpr Duration usual_fuse_time = 100ms;
constexpr Duration usual_weld_time = 20ms;

// A fuse melts at a fixed I²t, which `at_tenfold` gives for ten times its rating.
Duration melting_time(double load, double rating, Duration at_tenfold) {
    if (load <= rating) return never;
    const double overload = load / rating;
    return std::max<Duration>(at_tenfold / 100,
                              from_seconds(in_seconds(at_tenfold) * 99 / (overload * overload - 1)));
}

// A contact that closes at `start` and lifts off a few times within `length`.
Waveform bouncing(Time start, Duration length, std::int64_t bounces) {
    const Duration period = length / bounces;
    if (period < 3ns) return Waveform::level(true);
    const Duration gap = period / 3;
    return Waveform::pulses(PulseTrain::with_period(start + period - gap, period, gap, bounces)).inverted();
}

TerminalSpec fuse_terminal(std::vector<int> channels) {
    TerminalSpec spec = terminal::logic(
        "fuse", Role::setting, "1 while the fuse is intact; set it to replace the fuse", std::move(channels));
    spec.signal.initial = {1};
    return spec;
}

}  // namespace

void declare(ModelSpec& model, const RelayFigures& figures, const std::vector<int>& channels) {
    if (figures.changeover) {
        model.terminals.push_back(
            terminal::logic("nc", Role::output, "1 while the break contact is closed", channels));
        model.terminals.back().signal.initial = {1};
    }
    model.terminals.push_back(terminal::integer("operations", Role::status, 0, HUGE_VAL,
                                                "How often the relay has closed", channels));
    model.terminals.back().signal.traced = false;
    model.terminals.push_back(
        terminal::logic("welded", Role::setting, "1 while the contact is welded shut", channels));

    declare_time(model, "operate_time", figures.operate, "From the coil to a closed contact",
                 figures.times_assumed);
    declare_time(model, "release_time", figures.release, "From the coil to an open contact",
                 figures.times_assumed);
    declare_option(model, option::flag("bounce", false, "Contacts bounce as they close"), false);
    declare_option(model, option::duration("bounce_time", figures.bounce, 0ns, 100ms, "How long they bounce"),
                   figures.bounce_assumed);
    declare_option(model, option::integer("bounces", 3, 1, 100, "How often they lift off"), true);
    declare_option(model, option::duration("weld_time", usual_weld_time, 0ns, 1h, "How long welding takes"),
                   true);
    declare_option(model,
                   option::quantity("weld_current", amperes(figures.weld_amperes), 0.001, 10'000,
                                    "Load that welds a contact"),
                   true);
    if (figures.fuse == RelayFigures::Fuse::none) return;
    model.terminals.push_back(
        fuse_terminal(figures.fuse == RelayFigures::Fuse::each ? channels : std::vector<int>{}));
    declare_option(model,
                   option::duration("fuse_time", usual_fuse_time, 1ms, 10s,
                                    "Melting time at ten times the fuse's rating"),
                   true);
}

Relays::Relay::Relay(Relays& row, Signal& at)
    : terminal(at),
      coil(at.scheduler()),
      armature(*coil),
      held_back(at.scheduler().clock(), [this, &row] { row.move(*this); }),
      melting(at.scheduler().clock(), [this] { fuse->set_level(false); }),
      welding(at.scheduler().clock(), [this] { welded->set_level(true); }) {}

Relays::Relays(Slot& slot, const RelayFigures& figures) : Relays(slot, slot.row("do"), figures) {}

Relays::Relays(Slot& slot, const std::vector<Signal*>& terminals, const RelayFigures& figures)
    : figures_(figures),
      timing_(slot.timing()),
      scheduler_(terminals.at(0)->scheduler()),
      fuse_time_(given_or(slot, "fuse_time", usual_fuse_time)),
      weld_time_(given_or(slot, "weld_time", usual_weld_time)),
      bounces_(slot.options().integer("bounces")),
      supply_(scheduler_, slot.find_terminal("supply"), {.least_volts = figures.dead_volts}, [this] {
          for (const auto& relay : relays_) show(*relay);
          follow_loads();
      }) {
    figures_.operate = given_or(slot, "operate_time", figures.operate);
    figures_.release = given_or(slot, "release_time", figures.release);
    figures_.bounce = slot.options().flag("bounce") ? given_or(slot, "bounce_time", figures.bounce) : 0ns;
    figures_.weld_amperes = given_or(slot, "weld_current", figures.weld_amperes);
    for (Signal* terminal : terminals) {
        Relay& relay = *relays_.emplace_back(std::make_unique<Relay>(*this, *terminal));
        const std::string_view name = slot.name_of(*terminal);
        const std::string number{name.substr(name.find_first_of("0123456789"))};
        relay.count = &slot.terminal("operations" + number);
        relay.welded = &slot.terminal("welded" + number);
        relay.break_contact = slot.find_terminal("nc" + number);
        relay.fuse = slot.find_terminal(figures.fuse == RelayFigures::Fuse::each ? "fuse" + number : "fuse");
        draw_times(relay);
        watch(relay);
    }
}

void Relays::watch(Relay& relay) {
    const auto follow_damage = [this, &relay] {
        show(relay);
        follow_loads();
    };
    relay.watches.push_back(relay.armature.output().on_change([this, &relay] { move(relay); }));
    relay.watches.push_back(relay.welded->on_change(follow_damage));
    if (relay.fuse != nullptr) relay.watches.push_back(relay.fuse->on_change(follow_damage));
    relay.watches.push_back(relay.terminal.on_waveform([&relay, follow_damage](const Waveform&) {
        if (relay.faults == relay.terminal.faults()) return;
        relay.faults = relay.terminal.faults();
        follow_damage();
    }));
}

void Relays::draw_times(Relay& relay) {
    const Duration operate = timing_.pick(figures_.operate);
    relay.armature.set_hold(operate, timing_.pick(figures_.release));
}

void Relays::write(Word coils, Word mask) {
    for (std::size_t index = 0; index < size(); ++index) {
        Relay& relay = *relays_[index];
        const bool level = has_bit(coils, index);
        if (!has_bit(mask, index) || relay.coil->waveform() == Waveform::level(level)) continue;
        if (timing_.corner() == Corner::random) draw_times(relay);
        relay.coil->set_level(level);
    }
}

Word Relays::commanded() const {
    Word coils = 0;
    for (std::size_t index = 0; index < size(); ++index) {
        if (relays_[index]->coil->level()) coils |= bit_of(index);
    }
    return coils;
}

void Relays::move(Relay& relay) {
    const Time now = scheduler_.now();
    const bool pulled = relay.armature.level();
    if (pulled == relay.closed) return relay.held_back.stop();
    if (pulled && now < relay.next_closing) return relay.held_back.start_at(relay.next_closing);
    relay.closed = pulled;
    relay.moved_at = now;
    if (pulled) {
        relay.next_closing = after(now, from_seconds(1 / figures_.most_hertz));
        relay.count->set({static_cast<double>(++relay.operations)});
    }
    show(relay);
    if (loaded_) follow_loads();
}

bool Relays::conducts(const Relay& relay) const {
    return supply_.good() && (relay.fuse == nullptr || relay.fuse->level());
}

void Relays::show(Relay& relay) const {
    const bool welded = relay.welded->level();
    const bool at_rest = welded || relay.moved_at + figures_.bounce <= scheduler_.now();
    const auto contact = [&](bool closed) {
        if (!closed || !conducts(relay)) return Waveform::level(false);
        return at_rest ? Waveform::level(true) : bouncing(relay.moved_at, figures_.bounce, bounces_);
    };
    relay.terminal.drive(contact(relay.closed || welded));
    if (relay.break_contact == nullptr) return;
    const bool stuck_shut = relay.faults.stuck && relay.faults.stuck->value != 0;
    relay.break_contact->drive(contact(!relay.closed && !welded && !stuck_shut));
}

double Relays::load_of(const Relay& relay) const {
    const bool closed = relay.closed || relay.welded->level();
    return closed && conducts(relay) && !relay.faults.open ? relay.faults.load : 0;
}

void Relays::follow_loads() {
    loaded_ = false;
    for (const auto& relay : relays_) {
        loaded_ = loaded_ || relay->faults.load > 0;
        if (load_of(*relay) <= figures_.weld_amperes || relay->welded->level()) {
            relay->welding.stop();
        } else if (!relay->welding.running()) {
            relay->welding.start(weld_time_);
        }
        if (relay->fuse == nullptr) continue;
        double through_fuse = 0;
        for (const auto& other : relays_) through_fuse += other->fuse == relay->fuse ? load_of(*other) : 0;
        if (through_fuse == relay->fuse_load) continue;
        relay->fuse_load = through_fuse;
        relay->melting.start(melting_time(through_fuse, figures_.fuse_amperes, fuse_time_));
    }
}

}  // namespace canisle::parts
