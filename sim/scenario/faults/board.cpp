#include "sim/scenario/faults/board.hpp"

#include <algorithm>

#include "sim/scenario/faults/babbler.hpp"

namespace canisle {

using Effect = Fault::Effect;

class FaultBoard::Injection {
public:
    Injection(FaultBoard& board, Fault described, std::string name)
        : fault(std::move(described)),
          label(std::move(name)),
          since(board.world_.now()),
          board_(board),
          end_(board.world_.clock(), [this] { end(); }),
          flip_(board.world_.clock(), [this] { set_in_force(!in_force_); }) {}

    void begin() {
        if (fault.length) end_.start(*fault.length);
        set_in_force(true);
        if (fault.effect != Effect::bus_off || fault.length || fault.on_and_off) return;
        const auto end_at_bus_off = [this] {
            if (fault.chip->status().state == CanState::bus_off) end_.start(0ns);
        };
        watch_ = board_.world_.signal(fault.target + ".can_state").on_change(end_at_bus_off);
        end_at_bus_off();
    }

    void end() {
        if (ended) return;
        ended = true;
        end_.stop();
        set_in_force(false);
        flip_.stop();
        watch_.cancel();
        board_.sweep_.start(0ns);
    }

    // Whether it takes this chance to strike.
    bool strikes() {
        if (fault.count == 0 || (fault.probability < 1 && !board_.random_.chance(fault.probability)))
            return false;
        if (--fault.count == 0) end_.start(0ns);
        return true;
    }

    Fault fault;
    std::string label;
    Time since;
    bool ended = false;

private:
    void set_in_force(bool in_force) {
        if (in_force == in_force_) return;
        in_force_ = in_force;
        if (fault.on_and_off) {
            const auto [shortest, longest] = in_force ? fault.on_and_off->first : fault.on_and_off->second;
            flip_.start(board_.random_.between(shortest, longest));
        }
        if (in_force) {
            board_.in_force_.push_back(this);
        } else {
            std::erase(board_.in_force_, this);
        }
        board_.changes.notify({fault, in_force});
        if (fault.effect != Effect::babble) return board_.apply(fault, in_force);
        if (!in_force) return babbler_->stop();
        babbler_ = &board_.free_babbler();
        babbler_->start(fault.frame, fault.amount);
    }

    FaultBoard& board_;
    bool in_force_ = false;
    Babbler* babbler_ = nullptr;
    Timer end_;
    Timer flip_;
    Subscription watch_;
};

FaultBoard::FaultBoard(World& world)
    : world_(world), random_(world.site().random.stream("faults")), sweep_(world.clock(), [this] {
          std::erase_if(injections_, [](const auto& injection) { return injection->ended; });
      }) {
    world.cable().set_inspector(
        [this](Outgoing& outgoing, const Chip& sender) { inspect(outgoing, sender); });
    for (const auto& island : world.islands()) {
        island->faults().sdo_mishap = [this, &victim = *island](ObjectAddress object, bool initiates) {
            return mishap_for(victim, object, initiates);
        };
    }
}

FaultBoard::~FaultBoard() = default;

std::weak_ptr<FaultBoard::Injection> FaultBoard::inject(const Fault& fault, const std::string& label) {
    const auto injection = injections_.emplace_back(std::make_shared<Injection>(*this, fault, label));
    injection->begin();
    return injection;
}

void FaultBoard::end(Injection& injection) { injection.end(); }
bool FaultBoard::has_ended(const Injection& injection) { return injection.ended; }

void FaultBoard::end_all() {
    for (const auto& injection : injections_) injection->end();
}

std::vector<FaultBoard::Listed> FaultBoard::list() const {
    std::vector<Listed> listed;
    for (const auto& injection : injections_) {
        if (!injection->ended) listed.push_back({&injection->fault, injection->label, injection->since});
    }
    return listed;
}

Babbler& FaultBoard::free_babbler() {
    for (const auto& babbler : babblers_) {
        if (babbler->is_free()) return *babbler;
    }
    return *babblers_.emplace_back(std::make_unique<Babbler>(world_.cable()));
}

template <class Predicate>
bool FaultBoard::any(Effect effect, Predicate concerns) const {
    return std::any_of(in_force_.begin(), in_force_.end(), [&](const Injection* injection) {
        return injection->fault.effect == effect && concerns(injection->fault);
    });
}

void FaultBoard::apply(const Fault& changed, bool active) {
    const bool remains = any(changed.effect, [&](const Fault& fault) {
        return fault.chip == changed.chip && fault.slot == changed.slot &&
               (fault.effect != Effect::model_specific || fault.name == changed.name);
    });
    switch (changed.effect) {
        case Effect::cable_break:
        case Effect::bus_short:
        case Effect::noise: return apply_to_cable();
        case Effect::unplug: return changed.chip->set_unplugged(remains);
        case Effect::bus_off: return changed.chip->set_transmitter_broken(remains);
        case Effect::power_loss: return changed.island->set_power_lost(remains);
        case Effect::hang: return changed.island->set_hung(remains);
        case Effect::guard_timeout: return changed.island->set_guarding_lost(remains);
        case Effect::boot_delay:
        case Effect::stuck_toggle:
        case Effect::sdo_quirk:
        case Effect::override_value:
        case Effect::clock_drift: return apply_to_island(*changed.island);
        case Effect::module_removed:
            if (changed.slot->removed() == remains) return;
            changed.slot->set_removed(remains);
            return changed.island->controller().module_presence_changed(*changed.slot);
        case Effect::model_specific:
            if (!active && remains) return;
            return changed.island->controller().model_fault_changed(*changed.slot, changed.name,
                                                                    *changed.model_keys, active);
        default:
            for (const auto& terminal : changed.terminals) apply_to_terminal(*terminal.first);
    }
}

void FaultBoard::apply_to_cable() {
    std::vector<int> breaks;
    bool shorted = false;
    double error_rate = 0;
    for (const Injection* injection : in_force_) {
        const Fault& fault = injection->fault;
        if (fault.effect == Effect::cable_break) breaks.push_back(fault.chip->position());
        if (fault.effect == Effect::bus_short) shorted = true;
        if (fault.effect == Effect::noise) error_rate += (1 - error_rate) * fault.amount;
    }
    world_.cable().set_breaks(std::move(breaks));
    world_.cable().set_shorted(shorted);
    world_.cable().set_bit_error_rate(error_rate);
}

void FaultBoard::apply_to_island(Island& island) {
    NodeFaults faults{.sdo_mishap = std::move(island.faults().sdo_mishap)};
    double ppm = 0;
    for (const Injection* injection : in_force_) {
        const Fault& fault = injection->fault;
        if (fault.island != &island) continue;
        switch (fault.effect) {
            case Effect::boot_delay:
                faults.boot_delay = std::min(longest_duration, faults.boot_delay + fault.by);
                break;
            case Effect::stuck_toggle: faults.stuck_toggle = true; break;
            case Effect::sdo_quirk: faults.sdo_quirks.push_back(fault.quirk); break;
            case Effect::override_value: faults.overrides.emplace_back(*fault.object, fault.bytes); break;
            case Effect::clock_drift: ppm += fault.amount; break;
            default: break;
        }
    }
    island.faults() = std::move(faults);
    island.firmware_clock().set_drift(std::clamp(ppm, -900'000.0, 9'000'000.0));
}

void FaultBoard::apply_to_terminal(Signal& terminal) {
    TerminalFaults faults;
    for (const Injection* injection : in_force_) {
        const Fault& fault = injection->fault;
        for (const auto& [struck, value] : fault.terminals) {
            if (struck != &terminal) continue;
            if (fault.effect == Effect::wire_break) {
                faults.open = true;
            } else if (fault.effect == Effect::overcurrent) {
                faults.load = std::max(faults.load, fault.amount);
            } else {
                faults.stuck = value;
            }
        }
    }
    terminal.set_faults(faults);
}

void FaultBoard::inspect(Outgoing& outgoing, const Chip& sender) {
    for (Injection* injection : in_force_) {
        const Fault& fault = injection->fault;
        if (fault.effect < Effect::drop || fault.effect > Effect::resize) continue;
        const auto matches = [&](const FramePattern& pattern) { return pattern.matches(outgoing.as_sent); };
        if (!fault.match.empty() && std::none_of(fault.match.begin(), fault.match.end(), matches)) continue;
        if ((fault.chip != nullptr && fault.chip != &sender) || !injection->strikes()) continue;
        Frame& frame = outgoing.frame;
        switch (fault.effect) {
            case Effect::drop: outgoing.dropped = true; break;
            case Effect::delay: outgoing.delay = std::min(longest_duration, outgoing.delay + fault.by); break;
            case Effect::duplicate: outgoing.doubled = true; break;
            case Effect::corrupt:
                for (std::size_t i = 0; i < std::min(fault.bytes.size(), frame.bytes().size()); ++i)
                    frame.data[i] ^= fault.bytes[i];
                break;
            default:
                frame.length = static_cast<std::uint8_t>(fault.amount);
                std::fill(frame.data.begin() + frame.length, frame.data.end(), 0);
        }
    }
}

SdoMishap FaultBoard::mishap_for(const Island& island, ObjectAddress object, bool initiates) {
    SdoMishap mishap;
    for (Injection* injection : in_force_) {
        const Fault& fault = injection->fault;
        if (fault.effect < Effect::sdo_abort || fault.effect > Effect::sdo_silent || fault.island != &island)
            continue;
        if (!initiates && (fault.is_counted || fault.probability < 1)) continue;
        if ((fault.object && *fault.object != object) || !injection->strikes()) continue;
        if (fault.effect == Effect::sdo_abort) mishap.abort = static_cast<std::uint32_t>(fault.amount);
        if (fault.effect == Effect::sdo_silent) mishap.silent = true;
        mishap.delay = std::min(longest_duration, mishap.delay + fault.by);
    }
    return mishap;
}

}  // namespace canisle
