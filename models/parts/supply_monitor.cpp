#include "models/parts/supply_monitor.hpp"

namespace canisle::parts {

SupplyMonitor::SupplyMonitor(Scheduler& scheduler, Signal* supply, Limits limits,
                             std::function<void()> changed)
    : supply_(supply),
      limits_(limits),
      changed_(std::move(changed)),
      good_(within_limits()),
      debounce_(scheduler.clock(), [this] { flip(); }) {
    if (supply_ != nullptr) watch_ = supply_->on_change([this] { follow(); });
}

bool SupplyMonitor::within_limits() const {
    if (supply_ == nullptr) return true;
    const double voltage = supply_->value().value;
    return voltage > limits_.least_volts && voltage <= limits_.most_volts;
}

void SupplyMonitor::follow() {
    if (within_limits() == good_) return debounce_.stop();
    if (limits_.debounce == 0ns) return flip();
    if (!debounce_.running()) debounce_.start(limits_.debounce);
}

void SupplyMonitor::flip() {
    good_ = !good_;
    if (changed_) changed_();
}

}  // namespace canisle::parts
