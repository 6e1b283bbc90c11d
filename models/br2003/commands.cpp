#include "models/br2003/commands.hpp"

#include <fmt/core.h>

namespace canisle::br2003 {

namespace {

constexpr unsigned firmware_version = 0x27;

constexpr std::uint32_t bytes(unsigned first, unsigned second = 0, unsigned third = 0, unsigned fourth = 0) {
    return first << 24 | second << 16 | third << 8 | fourth;
}

constexpr bool is_pair(int word) { return word == 4 || word == 6; }

}  // namespace

Commands::Commands(Firmware firmware)
    : firmware_(std::move(firmware)),
      command_time_(firmware_.island.options().duration("command_time")),
      most_waiting_(static_cast<std::size_t>(firmware_.island.options().integer("command_queue"))),
      working_(firmware_.island.firmware_clock(), [this] { answer_next(); }) {}

void Commands::start() {
    running_ = true;
    buffer_ = firmware_.active;
    unactivated_ = false;
}

void Commands::stop() {
    running_ = unactivated_ = false;
    waiting_.clear();
    working_.stop();
}

void Commands::receive(const Frame& frame) {
    if (frame.length < 8) {
        firmware_.island.report_mistake(
            "frame-too-short", fmt::format("the command request {} has fewer than 8 bytes", to_text(frame)));
    }
    if (waiting_.size() >= most_waiting_) {
        return firmware_.island.report_mistake(
            "commands-too-fast", fmt::format("the command request {} is lost, since {} others wait",
                                             to_text(frame), most_waiting_));
    }
    waiting_.push_back(CommandFrame::from(frame));
    if (!working_.running()) working_.start(command_time_);
}

void Commands::answer_next() {
    const CommandFrame request = waiting_.front();
    waiting_.pop_front();
    if (!waiting_.empty()) working_.start(command_time_);
    const Outcome outcome = request.tag > CommandFrame::last_tag ? error::bad_parameter : carry_out(request);
    if (!outcome.failed && !request.is_answered()) return;
    CommandFrame response = request;
    response.data = outcome.data;
    if (outcome.failed) {
        response.tag |= CommandFrame::error_bit;
        firmware_.island.report_mistake(
            "command-refused",
            describe_request(request.on(0)) + " is refused with " + describe(Error::from_data(outcome.data)));
    }
    firmware_.island.send(response.on(firmware_.plan.response().id));
}

void Commands::report_stored(bool succeeded) {
    const CommandFrame report{CommandFrame::unrequested, Command::store, 0, 0,
                              (succeeded ? error::stored : error::write_failed).data()};
    if (running_) firmware_.island.send(report.on(firmware_.plan.response().id));
}

Commands::Outcome Commands::carry_out(const CommandFrame& request) {
    const Parameters& active = firmware_.active;
    switch (request.command) {
        case Command::read_status: return read_status(request);
        case Command::read_module: return read_module(request);
        case Command::read_outputs: return read_outputs(request);
        case Command::read_inputs:
            return firmware_.commands_only ? error::bad_parameter : read_inputs(request);
        case Command::write_word: return firmware_.commands_only ? error::bad_parameter : write_word(request);
        case Command::read_parameter: return read_parameter(request);
        case Command::has_memory: return bytes(firmware_.memory.fitted() ? 1 : 0);
        case Command::read_version:
            return bytes(firmware_version, active.get(P::version)) | active.checksum();
        case Command::restart: firmware_.restart(); return 0U;
        case Command::set_node:
            if (request.data >> 24 > 63) return error::bad_parameter;
            firmware_.set_node(static_cast<int>(request.data >> 24));
            return request.data;
        case Command::set_output_mask:
        case Command::set_change_mask:
        case Command::set_trigger_type:
        case Command::set_hysteresis:
        case Command::write_parameter:
        case Command::activate:
        case Command::store:
        case Command::erase: return firmware_.memory.busy() ? error::memory_busy : change_parameters(request);
    }
    return error::bad_parameter;
}

Commands::Outcome Commands::change_parameters(const CommandFrame& request) {
    const std::uint32_t byte = request.data >> 24;
    switch (request.command) {
        case Command::set_output_mask: return set_entries(request, P::output_mask, byte);
        case Command::set_change_mask: return set_entries(request, P::change_mask, byte);
        case Command::set_trigger_type:
            return byte == 4 ? set_entries(request, P::trigger_type, byte) : error::bad_parameter;
        case Command::set_hysteresis:
            return request.data <= INT32_MAX ? set_entries(request, P::hysteresis, request.data)
                                             : error::bad_parameter;
        case Command::write_parameter:
            if (!buffer_.write_block(request.p1, request.p2, request.data)) return error::bad_parameter;
            unactivated_ = true;
            return request.data;
        case Command::activate:
            firmware_.active = buffer_;
            unactivated_ = false;
            firmware_.parameters_changed();
            return request.data;
        default: break;
    }
    if (!firmware_.memory.fitted()) return error::no_memory;
    if (request.command == Command::store) {
        firmware_.memory.store(firmware_.active);
    } else if (firmware_.memory.worn_out()) {
        return error::write_failed;
    } else {
        firmware_.memory.erase();
    }
    return request.data;
}

// The buffer gets the value too, or the next activation would take it back.
Commands::Outcome Commands::set_entries(const CommandFrame& request, P number, std::uint32_t value) {
    const bool digital = number == P::output_mask || number == P::change_mask;
    const bool exists = digital
                            ? request.p1 <= most_addresses
                            : request.p1 <= analog_addresses && request.p2 >= 1 && request.p2 <= positions;
    if (request.p1 != 0 && !exists) return error::bad_parameter;
    const int named = digital ? request.p1 - 1 : unit_index(request.p1, request.p2);
    for (int entry = 0; entry < (digital ? most_addresses : analog_addresses * positions); ++entry) {
        if (request.p1 != 0 && entry != named) continue;
        firmware_.active.set(number, entry, value);
        buffer_.set(number, entry, value);
    }
    firmware_.parameters_changed();
    return request.data;
}

Commands::Outcome Commands::read_status(const CommandFrame& request) const {
    if (request.p1 > most_addresses || request.p2 > positions || (request.p1 == 0 && request.p2 != 0))
        return error::bad_parameter;
    return firmware_.alarms.last(request.p1, request.p2).data();
}

Commands::Outcome Commands::read_module(const CommandFrame& request) const {
    const Rack& rack = firmware_.rack;
    unsigned count = 0;
    if (request.p1 == 0) {
        for (int address = 1; address <= rack.size(); ++address)
            count += rack.station(address) != nullptr ? 1 : 0;
        return bytes(count);
    }
    if (const DigitalPort* port = firmware_.backplane.port(request.p1)) {
        const DigitalPort::Status status = port->status();
        // Only a module with extended status has a version byte. Assumed: version 0, and 2 addresses wide.
        return bytes(request.p2 == 0 ? 8 : port->code(),
                     flag(status.output_fault, 0) | flag(!status.supply_good, 1),
                     port->names_channel() ? 2 << 6 : 0, rack.built(request.p1).deciwatts);
    }
    const Station* carrier = rack.carrier(request.p1);
    if (carrier == nullptr || request.p2 > positions) return error::bad_parameter;
    if (request.p2 == 0) {
        for (int position = 1; position <= positions; ++position)
            count += firmware_.backplane.unit(request.p1, position) != nullptr ? 1 : 0;
        return bytes(count, 0, 0, carrier->deciwatts);
    }
    ScrewIn* unit = firmware_.backplane.unit(request.p1, request.p2);
    if (unit == nullptr) return bytes(carrier->carrier_code);
    return bytes(carrier->carrier_code, 0, 0, unit->layout().deciwatts) | unit->read_configuration(14) << 8;
}

Commands::Outcome Commands::read_outputs(const CommandFrame& request) const {
    const auto levels = [&](int address) -> std::optional<unsigned> {
        const DigitalPort* port = firmware_.backplane.port(address);
        return port != nullptr && port->has_outputs() ? std::optional<unsigned>{port->read_back()}
                                                      : std::nullopt;
    };
    if (request.p1 != 0)
        return levels(request.p1) ? Outcome{bytes(*levels(request.p1))} : error::bad_parameter;
    if (request.p2 > 1) return error::bad_parameter;
    std::uint32_t data = 0;
    for (int address = 1; address <= 4; ++address)
        data = data << 8 | levels(address + 4 * request.p2).value_or(0);
    return data;
}

Commands::Outcome Commands::read_parameter(const CommandFrame& request) const {
    const std::optional<std::uint32_t> data = firmware_.active.read_block(request.p1, request.p2);
    if (!data) return error::bad_parameter;
    if (*data != 0) return *data;
    // An identifier that nobody has written reads as the one in use.
    if (P{request.p1} == P::alarm_id) return firmware_.plan.alarm().id;
    const int address = request.p1 - static_cast<int>(P::directory) + 1;
    return address >= 1 ? firmware_.plan.id_in_use(address, request.p2) << 16 : 0;
}

Commands::Outcome Commands::read_inputs(const CommandFrame& request) {
    ScrewIn* unit = firmware_.backplane.unit(request.p1, request.position());
    if (request.word() >= 4) {
        if (unit == nullptr) return error::bad_parameter;
        return unit->read_configuration(request.word()) << (is_pair(request.word()) ? 0 : 16);
    }
    const DigitalPort* port = firmware_.backplane.port(request.p1);
    const bool has_inputs = request.p2 == 0 ? port != nullptr && port->has_inputs()
                                            : unit != nullptr && !unit->layout().inputs.empty();
    return has_inputs && firmware_.inputs.request(request.p1, request.position()) ? Outcome{0U}
                                                                                  : error::bad_parameter;
}

Commands::Outcome Commands::write_word(const CommandFrame& request) {
    ScrewIn* unit = firmware_.backplane.unit(request.p1, request.position());
    if (unit == nullptr || request.word() < 4 || request.word() > 12) return error::bad_parameter;
    unit->write_configuration(request.word(), request.data >> (is_pair(request.word()) ? 0 : 16));
    firmware_.word_written();
    return request.data;
}

}  // namespace canisle::br2003
