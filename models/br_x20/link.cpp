// Running the link: the cycle, modules that come and go, and register access.
#include "models/br_x20/link.hpp"

#include <algorithm>
#include <utility>

#include "models/br_x20/emergencies.hpp"

namespace canisle::br_x20 {

namespace {

constexpr int leave_on_failure = 4;

// Sub-indices of 3011h.
constexpr int failed_modules = 0x1C;
constexpr int new_modules = 0x1D;

std::vector<Slot*> slots_of(Island& island) {
    std::vector<Slot*> slots;
    Slot& head = island.head();
    if (is_x67(head.model())) slots.push_back(&head);
    for (const auto& slot : head.modules()) {
        if (slot && is_supply_module(slot->model()) && !slots.empty())
            slot->fail(slot->model().name +
                       " fits only the bus base of an X20 controller, as its first module");
        slots.push_back(slot.get());
    }
    if (!is_x67(head.model()) &&
        (slots.empty() || slots[0] == nullptr || !is_supply_module(slots[0]->model())))
        head.fail("the first module of " + head.model().name +
                  " must be its supply module, X20PS9400 or X20PS9402");
    return slots;
}

}  // namespace

Link::Link(canopen::Device& device, Events events)
    : device_(device),
      events_(std::move(events)),
      cycle_(device.clock(), [this] { run_cycle(); }),
      image_(device, [this](int position) { wake(position); }),
      stations_(most_modules),
      module_start_time_(device.island().options().duration("module_start_time")),
      supply_error_channel_(static_cast<int>(device.island().options().integer("supply_error_channel"))) {
    for (int position = 0; position < most_modules; ++position) stations_[position].position = position;
    for (Slot* slot : slots_of(device.island())) {
        const int position = slots_++;
        if (slot != nullptr)
            stations_[position].module = build_module(*slot, [this, position] { wake(position); });
    }
}

// The first module lives on the controller's own supply.
bool Link::is_there(const Station& station) const {
    return station.is_plugged() && (station.position == 0 || station.module->has_supply());
}

void Link::wake(int position) {
    Station& station = stations_[position];
    station.wants_cycle = true;
    cycle_.request();
    if (!started_ && !std::exchange(station.was_there, is_there(station)) && station.was_there)
        events_.module_appeared();
}

void Link::presence_changed(const Slot& slot) {
    for (Station& station : stations_) {
        if (!station.module || &station.module->slot() != &slot) continue;
        if (slot.removed()) station.module->stop();
        wake(station.position);
    }
}

void Link::start() {
    const canopen::Dictionary& od = device_.dictionary();
    started_ = true;
    started_at_ = device_.clock().now();
    cycle_.start(started_at_, 4000us - 500us * od.at(0x3000, 2).value());
    for (int position = 0; position < extent_; ++position) {
        Station& station = stations_[position];
        station.was_there = is_there(station);
        station.boots = 0;
        station.status = station.was_there ? Station::idle : Station::absent;
        for (const Station::Cyclic& input : station.plan.inputs) {
            if (input.place) image_.set_input(*input.place, input.value);
        }
        for (const Station::Cyclic& output : station.plan.outputs) {
            if (output.place && output.value != 0) image_.write_output(*output.place, output.value);
        }
        station.lost = station.plan.expected && !(station.was_there && station.plan.may_start);
        if (station.was_there) activate(station);
    }
    note_response();
}

void Link::stop() {
    started_ = false;
    cycle_.stop();
    image_.switch_off();
    for (Station& station : stations_) {
        if (station.module) station.module->stop();
        station.status = Station::idle;
        station.was_there = is_there(station);
    }
    show_built_in_status();
}

std::int64_t Link::cycles() const {
    return started_ ? (device_.clock().now() - started_at_) / cycle_.length() : 0;
}

void Link::report_anew() {
    for (Station& station : stations_) {
        station.wants_cycle = true;
        station.reported = {};
        if (station.status != Station::wrong_register) continue;
        const auto index = static_cast<U16>(0x3800 + station.position);
        device_.emcy().raise(configuration_key,
                             configuration_error({index, static_cast<U8>(station.plan.bad_entry)}));
    }
    validity_changed_ = true;
    run_cycle();
}

void Link::run_cycle() {
    for (int position = 0; position < extent_; ++position) {
        Station& station = stations_[position];
        if (!std::exchange(station.wants_cycle, false)) continue;
        const Station::Status before = station.status;
        supervise(station);
        if (station.status == Station::running) exchange(station);
        report(station);
        if (position == 0) show_built_in_status();
        validity_changed_ = validity_changed_ || station.status != before;
    }
    if (std::exchange(validity_changed_, false)) report_invalid_data();
    device_.pdos().flush();
}

// A module that loses its field supply goes on talking, but one that has none does not start.
void Link::supervise(Station& station) {
    const Time now = device_.clock().now();
    if (station.status == Station::running && !station.module->running()) {
        station.status = Station::absent;
        station.lost = true;
        count(failed_modules);
        if ((reactions(station.position) & leave_on_failure) != 0) events_.must_leave_operational();
    } else if (!station.is_plugged()) {
        station.status = Station::absent;
        station.lost = station.plan.expected;
    }
    if (station.status == Station::absent && is_there(station)) {
        station.status = Station::booting;
        station.ready_at = now + module_start_time_;
        count(new_modules);
    }
    if (station.status != Station::booting) return;
    if (now < station.ready_at) return wake(station.position);
    activate(station);
}

void Link::activate(Station& station) {
    ++station.boots;
    station.status = station.plan.may_start ? station.plan.verdict : Station::idle;
    if (station.status == Station::idle) return;
    station.lost = station.status == Station::wrong_model || station.status == Station::wrong_register;
    if (station.status != Station::running) return;
    station.module->start();
    for (const ConfigurationEntry& entry : station.plan.entries) {
        if (!entry.is_cyclic() && entry.direction() == Direction::output)
            station.module->write(entry.number(), entry.size(), entry.value);
    }
}

void Link::exchange(Station& station) {
    Module& module = *station.module;
    for (const Station::Cyclic& output : station.plan.outputs)
        module.write(output.entry.number(), output.entry.size(),
                     output.place ? image_.output(*output.place) : output.value);
    module.run();
    int sub = 0;
    for (Station::Cyclic& input : station.plan.inputs) {
        ++sub;
        const U32 value = module.read(input.entry.number(), input.entry.size());
        if (std::exchange(input.value, value) == value) continue;
        if (input.place) image_.set_input(*input.place, value);
        for (const int index : {0x3200, 0x3300, 0x3400}) {
            if (const canopen::Entry* view = device_.dictionary().find(index + station.position, sub))
                device_.signal_event(*view);
        }
    }
}

void Link::fall_back() {
    image_.fall_back();
    for (int position = 0; position < extent_; ++position) {
        for (Station::Cyclic& output : stations_[position].plan.outputs) {
            const U32 initial = output.entry.value & byte_mask(output.entry.size());
            if (std::exchange(output.value, initial) != initial) wake(position);
        }
    }
}

void Link::count(int statistic) {
    canopen::Entry& counter = device_.dictionary().at(0x3011, statistic);
    counter.set(counter.value() + 1);
}

// Each acyclic request is answered in one cycle.
void Link::note_response() {
    const canopen::Dictionary& od = device_.dictionary();
    for (const int sub : {0x0C, 0x0D, 0x0E}) od.at(0x3000, sub).set(cycle_.length() / 1us);
}

std::optional<U32> Link::read_register(int position, ConfigurationEntry entry) {
    Station& station = stations_[position];
    if (!station.is_plugged() || station.status == Station::absent) return std::nullopt;
    station.module->run();
    wake(position);
    note_response();
    return station.module->read(entry.number(), std::min(entry.size(), 4), entry.direction());
}

bool Link::write_register(int position, ConfigurationEntry entry) {
    Station& station = stations_[position];
    if (!station.is_plugged() || station.status == Station::absent) return false;
    station.module->write(entry.number(), std::min(entry.size(), 4), entry.value);
    wake(position);
    note_response();
    return true;
}

bool Link::reset_module(int position) {
    Station& station = stations_[position];
    if (!station.is_plugged() || station.status == Station::absent) return false;
    station.module->stop();
    station.status = Station::booting;
    station.ready_at = device_.clock().now() + module_start_time_;
    wake(position);
    return true;
}

U32 Link::cyclic_value(int position, Direction direction, std::size_t nth) const {
    const std::vector<Station::Cyclic>& list = stations_[position].cyclic(direction);
    if (nth >= list.size()) return 0;
    const Station::Cyclic& cyclic = list[nth];
    return direction == Direction::output && cyclic.place ? image_.output(*cyclic.place) : cyclic.value;
}

void Link::write_cyclic(int position, std::size_t nth, int size, U32 value) {
    std::vector<Station::Cyclic>& list = stations_[position].plan.outputs;
    if (nth >= list.size()) return;
    Station::Cyclic& output = list[nth];
    value = ((cyclic_value(position, Direction::output, nth) & ~byte_mask(size)) | value) &
            byte_mask(output.entry.size());
    if (output.place) return image_.write_output(*output.place, value);
    output.value = value;
    wake(position);
}

}  // namespace canisle::br_x20
