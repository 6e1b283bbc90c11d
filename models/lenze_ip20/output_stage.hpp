#pragma once

#include "models/lenze_ip20/circuits.hpp"
#include "sim/island/catalogue.hpp"
#include "sim/island/terminals.hpp"

namespace canisle::lenze_ip20 {

// A module's transistor outputs, with their supply and the LEDs L+ and F.
class OutputStage {
public:
    static void declare(ModelSpec& model, int outputs, const parts::OutputFigures& figures) {
        model.terminals.push_back(terminal::digital_outputs(terminal::channels(0, outputs)));
        model.terminals.push_back(terminal::supply());
        model.terminals.push_back(terminal::led("l", {"off", "on"}, "L+: the load supply is there"));
        model.terminals.push_back(terminal::led("f", {"off", "on"}, "F: an output is overloaded"));
        parts::declare(model, figures);
    }

    OutputStage(Slot& slot, const parts::OutputFigures& figures, std::function<void()> changed = {})
        : supply_led_(slot.terminal("led.l")),
          fault_led_(slot.terminal("led.f")),
          outputs_(slot, figures, [this, changed = std::move(changed)] {
              show();
              if (changed) changed();
          }) {
        show();
    }

    parts::ProtectedOutputs* operator->() { return &outputs_; }

private:
    void show() {
        supply_led_.set_text(outputs_.supply_good() ? "on" : "off");
        fault_led_.set_text(outputs_.overloaded() != 0 ? "on" : "off");
    }

    Signal& supply_led_;
    Signal& fault_led_;
    parts::ProtectedOutputs outputs_;
};

}  // namespace canisle::lenze_ip20
