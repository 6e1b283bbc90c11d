#include "models/br2003/objects.hpp"

#include <fmt/core.h>

namespace canisle::br2003 {

namespace {

using Kind = CanObject::Kind;

constexpr int unpacked_addresses = 4;

bool serves(const DigitalPort* port, Kind kind) {
    return port != nullptr && (kind == Kind::digital_in ? port->has_inputs() : port->has_outputs());
}

const std::vector<std::string>& words_of(const ScrewIn& unit, Kind kind) {
    return kind == Kind::analog_in ? unit.layout().inputs : unit.layout().outputs;
}

// Where the directory has a member of an object: its address and column.
std::pair<int, int> place_of(const CanObject& object, int member) {
    if (object.is_digital()) return {member, object.kind == Kind::digital_in ? 1 : 2};
    return {object.address, (object.kind == Kind::analog_in ? 2 : 6) + member};
}

class Planner {
public:
    Planner(const Rack& rack, const Parameters& parameters, int node, bool pads)
        : rack_(rack), parameters_(parameters), node_(node), pads_(pads) {
        const std::uint32_t alarm_id = parameters.get(P::alarm_id);
        plan.objects = {
            {.kind = Kind::alarm,
             .length = 4,
             .id = alarm_id != 0 ? alarm_id : fixed_id(Kind::alarm, node),
             .name = name("EMCY", 0)},
            {.kind = Kind::request, .id = fixed_id(Kind::request, node), .name = name("RPDO", 900)},
            {.kind = Kind::response, .id = fixed_id(Kind::response, node), .name = name("TPDO", 900)}};
    }

    void add_direction(Kind digital, Kind analog) {
        next_number_ = 3;
        add_digital(digital);
        for (int address = 1; address <= analog_addresses; ++address) add_analog(analog, address);
    }

    ObjectPlan plan;

private:
    [[nodiscard]] std::string name(std::string_view type, int number) const {
        return fmt::format("000{}{:03}{:03}", type, number, node_);
    }
    [[nodiscard]] bool unpacks(Kind kind) const {
        return bit(parameters_.get(P::packing), static_cast<int>(kind) - 1);
    }

    void add(CanObject object, int offset) {
        const std::uint32_t fixed = fixed_id(object.kind, node_);
        object.id = fixed != 0 ? fixed + offset : 0;
        for (int member = object.last(); member >= object.first(); --member) {
            const auto [address, column] = place_of(object, member);
            if (const std::uint32_t id = parameters_.directory_id(address, column); id != 0) object.id = id;
        }
        object.name = name(object.is_input() ? "TPDO" : "RPDO", object.address == 0 ? 1 : next_number_++);
        plan.objects.push_back(std::move(object));
    }

    void add_digital(Kind kind) {
        for (int address = 1; address <= most_addresses; ++address) {
            if (!serves(rack_.port(address), kind)) continue;
            if (!unpacks(kind)) return add({kind}, 0);
            if (address <= unpacked_addresses) {
                add({kind, address, 0, 1}, address - 1);
            } else {
                plan.omissions.push_back(
                    describe(CanObject{kind, address}) +
                    " have no CAN object, since unpacked mode serves only the addresses 1 to 4");
            }
        }
    }

    void add_analog(Kind kind, int address) {
        bool packs = kind == Kind::analog_in && !unpacks(kind);
        bool any = false;
        for (int position = 1; position <= positions; ++position) {
            const ScrewIn* unit = rack_.unit(address, position);
            any = any || unit != nullptr;
            packs = packs && (unit == nullptr || unit->layout().inputs.size() == 1);
        }
        if (any && packs) return add({kind, address}, (address - 1) * positions);
        for (int position = 1; position <= positions; ++position) {
            const ScrewIn* unit = rack_.unit(address, position);
            if (unit == nullptr || words_of(*unit, kind).empty()) continue;
            const int length = unit->layout().length_given || !pads_
                                   ? 2 * static_cast<int>(words_of(*unit, kind).size())
                                   : 8;
            add({kind, address, position, length}, unit_index(address, position));
        }
    }

    const Rack& rack_;
    const Parameters& parameters_;
    int node_;
    bool pads_;
    int next_number_ = 3;
};

void add_digital_fields(Identifier& view, const CanObject& object, const Rack& rack) {
    for (int address = object.first(); address <= object.last(); ++address) {
        const DigitalPort* port = rack.port(address);
        for (int channel = 0; serves(port, object.kind) && channel < port->channels(); ++channel) {
            view.fields.push_back(
                {8 * (address - object.first()) + channel, 1,
                 fmt::format("{}.{}{}", rack.built(address).slot->path(), object.is_input() ? "di" : "do",
                             port->first_channel() + channel)});
        }
    }
}

void add_analog_fields(Identifier& view, const CanObject& object, const Rack& rack) {
    for (int position = object.first(); position <= object.last(); ++position) {
        const ScrewIn* unit = rack.unit(object.address, position);
        if (unit == nullptr) continue;
        const std::vector<std::string>& words = words_of(*unit, object.kind);
        for (int word = 0; word < std::ssize(words); ++word) {
            if (words[word].empty()) continue;
            const bool wide = word == 0 && object.is_input() && unit->layout().wide;
            const bool is_terminal = unit->slot().find_terminal(words[word]) != nullptr;
            const std::string owner = unit->slot().path() + (is_terminal ? "." : " ");
            view.fields.push_back({16 * (position - object.first() + word), wide ? 32 : 16,
                                   owner + words[word], wide || is_terminal});
        }
    }
}

}  // namespace

void ObjectPlan::limit_receive_objects(int most) {
    int count = 0;
    std::erase_if(objects, [&](const CanObject& object) {
        if (!object.is_output() || ++count <= most) return false;
        omissions.push_back(fmt::format("{} have no CAN object, since the controller receives at most {}",
                                        describe(object), most));
        return true;
    });
}

std::uint32_t ObjectPlan::id_in_use(int address, int column) const {
    for (const CanObject& object : objects) {
        for (int member = object.first();
             member <= object.last() && (object.is_input() || object.is_output()); ++member) {
            if (place_of(object, member) == std::pair{address, column}) return object.id;
        }
    }
    return 0;
}

ObjectPlan plan_objects(const Rack& rack, const Parameters& parameters, int node, bool commands_only,
                        bool pads) {
    Planner planner{rack, parameters, node, pads};
    if (!commands_only) {
        planner.add_direction(Kind::digital_in, Kind::analog_in);
        planner.add_direction(Kind::digital_out, Kind::analog_out);
    }
    planner.plan.limit_receive_objects(most_receive_objects);
    return std::move(planner.plan);
}

Identifier identify(const CanObject& object, const Rack& rack) {
    Identifier view{.id = object.id,
                    .sends = !object.is_output() && object.kind != Kind::request,
                    .name = describe(object)};
    switch (object.kind) {
        case Kind::alarm: view.kind = Identifier::Kind::emergency; break;
        case Kind::request: view.kind = Identifier::Kind::request; break;
        case Kind::response: view.kind = Identifier::Kind::response; break;
        default:
            view.kind = Identifier::Kind::process_data;
            view.length = object.length;
            object.is_digital() ? add_digital_fields(view, object, rack)
                                : add_analog_fields(view, object, rack);
    }
    return view;
}

std::string describe(const CanObject& object) {
    static constexpr std::string_view names[] = {"alarm",           "digital inputs", "digital outputs",
                                                 "analog inputs",   "analog outputs", "command request",
                                                 "command response"};
    std::string text{names[static_cast<int>(object.kind)]};
    if (object.address != 0) text += fmt::format(" of address {}", object.address);
    if (object.position != 0) text += fmt::format(", slot {}", object.position);
    return text;
}

}  // namespace canisle::br2003
