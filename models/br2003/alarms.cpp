#include "models/br2003/alarms.hpp"

namespace canisle::br2003 {

Alarms::Alarms(Island& island, const Parameters& parameters)
    : island_(island), parameters_(parameters), inhibit_(island.firmware_clock(), [this] { send_next(); }) {}

void Alarms::start(const CanObject& object) {
    id_ = object.id;
    least_inhibit_ = object.least_inhibit;
}

void Alarms::stop() {
    id_ = 0;
    waiting_.clear();
    inhibit_.stop();
}

void Alarms::raise(Error error) {
    if (id_ == 0) return;
    last_[0][0] = last_[error.address()][0] = last_[error.address()][error.position()] = error;
    // One that waits already is not queued twice, which also bounds the queue.
    for (std::size_t place = 0; place < waiting_.size(); ++place) {
        if (waiting_[place] == error) return;
    }
    waiting_.push_back(error);
    if (!inhibit_.running()) send_next();
}

void Alarms::send_next() {
    if (waiting_.empty()) return;
    Frame frame{.id = id_, .length = 4};
    frame.put_little_endian(0, 4, waiting_.front().data());
    waiting_.pop_front();
    island_.send(frame);
    inhibit_.start(std::max(parameters_.time(P::alarm_inhibit), least_inhibit_));
}

}  // namespace canisle::br2003
