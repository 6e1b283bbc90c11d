// The faults in force. Whenever one begins or ends, whatever it touches is worked out anew from all that
// remain, so faults overlap freely and clear cleanly.
#pragma once

#include <memory>

#include "sim/scenario/faults/fault.hpp"

namespace canisle {

class Babbler;

struct FaultEvent {
    const Fault& fault;
    bool active;
};

class FaultBoard {
public:
    // A fault that has been injected. It may come and go until it ends.
    class Injection;

    explicit FaultBoard(World& world);
    ~FaultBoard();

    // The result lives until the fault has ended and the board has swept it away.
    std::weak_ptr<Injection> inject(const Fault& fault, const std::string& label);
    static void end(Injection& injection);
    static bool has_ended(const Injection& injection);
    void end_all();

    struct Listed {
        const Fault* fault;
        std::string label;
        Time since;
    };
    [[nodiscard]] std::vector<Listed> list() const;

    Notifier<const FaultEvent&> changes;

private:
    Babbler& free_babbler();
    void apply(const Fault& changed, bool active);
    void apply_to_cable();
    void apply_to_island(Island& island);
    void apply_to_terminal(Signal& terminal);
    void inspect(Outgoing& outgoing, const Chip& sender);
    SdoMishap mishap_for(const Island& island, ObjectAddress object, bool initiates);

    template <class Predicate>
    [[nodiscard]] bool any(Fault::Effect effect, Predicate concerns) const;

    World& world_;
    Random random_;
    std::vector<std::shared_ptr<Injection>> injections_;
    std::vector<Injection*> in_force_;
    std::vector<std::unique_ptr<Babbler>>
        babblers_;  // kept and used again, since events point at their chips
    Timer sweep_;
};

}  // namespace canisle
