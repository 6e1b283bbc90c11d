// The CAN objects that a rack needs, with their identifiers and their names for a DBT master.
#pragma once

#include "models/br2003/parameters.hpp"
#include "models/br2003/rack.hpp"

namespace canisle::br2003 {

struct CanObject {
    enum class Kind : std::uint8_t {
        alarm,
        digital_in,
        digital_out,
        analog_in,
        analog_out,
        request,
        response
    };

    Kind kind = Kind::alarm;
    int address = 0;   // 0 for packed digital data
    int position = 0;  // 0 for packed analog data
    int length = 8;
    std::uint32_t id = 0;  // 0 if it has none
    std::string name{};
    Duration least_inhibit{};  // from the DBT master

    [[nodiscard]] bool is_digital() const { return kind == Kind::digital_in || kind == Kind::digital_out; }
    [[nodiscard]] bool is_input() const { return kind == Kind::digital_in || kind == Kind::analog_in; }
    [[nodiscard]] bool is_output() const { return kind == Kind::digital_out || kind == Kind::analog_out; }

    // The addresses of a digital object, or the positions of an analog one: first() to last().
    [[nodiscard]] int first() const { return std::max(1, is_digital() ? address : position); }
    [[nodiscard]] int last() const {
        return is_digital() ? (address == 0 ? most_addresses : address)
                            : (position == 0 ? positions : position);
    }
};

// The fixed allocation: node 1 has the first identifier, and each node so many.
struct IdRange {
    std::uint32_t first;
    int per_node;
    int nodes;
};

// In the order of CanObject::Kind.
inline constexpr std::array<IdRange, 7> fixed_ids{
    {{222, 1, 63}, {286, 4, 32}, {414, 4, 32}, {542, 16, 32}, {1054, 16, 32}, {1566, 1, 63}, {1630, 1, 63}}};

constexpr std::uint32_t fixed_id(CanObject::Kind kind, int node) {
    const IdRange& range = fixed_ids[static_cast<int>(kind)];
    return node >= 1 && node <= range.nodes ? range.first + (node - 1) * range.per_node : 0;
}

inline constexpr int most_receive_objects = 12;
inline constexpr int most_receive_objects_with_dbt = 10;

struct ObjectPlan {
    // Alarm, request and response first. Each has its identifier from the directory, or else the fixed one.
    std::vector<CanObject> objects;

    // What of the rack gets no object, and why.
    std::vector<std::string> omissions;

    [[nodiscard]] const CanObject& alarm() const { return objects[0]; }
    [[nodiscard]] const CanObject& request() const { return objects[1]; }
    [[nodiscard]] const CanObject& response() const { return objects[2]; }

    void limit_receive_objects(int most);

    // For the directory's `column` of an address; 0 if no object serves it.
    [[nodiscard]] std::uint32_t id_in_use(int address, int column) const;
};

// With `commands_only`, there is no process data. `pads` fills frames whose length the manual leaves open.
ObjectPlan plan_objects(const Rack& rack, const Parameters& parameters, int node, bool commands_only,
                        bool pads);

// For the user's view of the bus.
Identifier identify(const CanObject& object, const Rack& rack);

// "digital inputs of address 2"
std::string describe(const CanObject& object);

}  // namespace canisle::br2003
