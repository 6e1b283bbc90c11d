#include "models/br_x20/module_objects.hpp"

#include <algorithm>

namespace canisle::br_x20 {

using namespace canopen;

namespace {

using U64 = std::uint64_t;

constexpr int first_pair = 0x64;
constexpr int entries_per_module = 155;
constexpr int entries_in_all = 2024;
constexpr int last_sub = 0xFE;
constexpr int reset_command = 'r';
constexpr std::array widths{DataType::u8, DataType::u16, DataType::u32};

int first_view(Direction direction) { return direction == Direction::input ? 0x3200 : 0x3500; }

ConfigurationEntry split_pair(U64 pair) { return {static_cast<U32>(pair), static_cast<U32>(pair >> 32)}; }

std::int64_t joined(U64 word, U64 value) {
    return static_cast<std::int64_t>(value << 32 | (word & UINT32_MAX));
}

int network_status(const Station& station) {
    if (station.status == Station::running) return 0xF5;
    return station.is_plugged() && station.status != Station::absent ? 0xFD : 0xF8;
}

}  // namespace

ModuleObjects::ModuleObjects(Dictionary& od, Link& link, std::function<void(const Entry&)> written)
    : od_(od), link_(link), written_(std::move(written)) {}

void ModuleObjects::provide(ObjectAddress address) {
    const int position = address.index & 0xFF;
    if (!range.contains(address.index) || position >= most_modules) return;
    declare(position);
    if (address.sub > last_sub) return;
    if (address.index < 0x3200) {
        declare_entries(position, address.sub - first_pair + 1);
    } else if (address.index >= 0x3800) {
        declare_entries(position, std::min<int>(address.sub, entries_per_module));
    } else if (link_.image().offers_all()) {
        declare_registers(position, address.index < 0x3500 ? Direction::input : Direction::output,
                          address.sub);
    }
}

void ModuleObjects::follow_plan() {
    for (int position = 0; position < most_modules; ++position) {
        if (position >= link_.slots() && od_.object(0x3100 + position) == nullptr) continue;
        declare(position);
        declare_entries(position, static_cast<int>(od_.at(0x3100 + position, entry_count).value()));
        for (const Direction direction : {Direction::input, Direction::output})
            declare_registers(position, direction,
                              static_cast<int>(link_.station(position).cyclic(direction).size()));
    }
}

void ModuleObjects::adopt_plan() {
    for (int position = 0; position < link_.slots(); ++position) {
        const Station& station = link_.station(position);
        if (!station.plan.found || !station.plan.may_start || station.plan.verdict != Station::running)
            continue;
        const auto set = [&](int index, int sub, std::int64_t value) {
            od_.at(index + position, sub).set(value);
            written_(od_.at(index + position, sub));
        };
        const int count = std::min(static_cast<int>(station.plan.entries.size()), entries_per_module);
        declare_entries(position, count);
        if (od_.at(0x3100 + position, configuration_mode).raw() != Station::from_controller_with_emergencies)
            set(0x3100, configuration_mode, Station::from_controller);
        set(0x3100, demanded_id, station.module->hardware_id());
        set(0x3100, entry_count, count);
        for (int sub = 1; sub <= count; ++sub) {
            set(0x3800, sub, station.plan.entries[sub - 1].word);
            set(0x3900, sub, station.plan.entries[sub - 1].value);
        }
    }
}

bool ModuleObjects::is_mapped(U16 index) const {
    for (const int first : {0x1600, 0x1A00}) {
        for (auto at = od_.objects().lower_bound(first); at->first < first + 0x100; ++at) {
            const Object& record = at->second;
            const auto count = std::min<std::size_t>(record[0].raw(), record.elements().size());
            for (const Entry* word : record.elements().first(count)) {
                if (word->raw() >> 16 == index) return true;
            }
        }
    }
    return false;
}

Abort ModuleObjects::check_count(int position, int count) const {
    for (int other = 0; other < most_modules; ++other) {
        if (other != position) count += static_cast<int>(value_or(od_.find(0x3100 + other, entry_count), 0));
    }
    return refuse_if(count > entries_in_all, Abort::out_of_memory);
}

void ModuleObjects::declare(int position) {
    if (od_.object(0x3100 + position) != nullptr) return;
    const std::string module = "Module " + std::to_string(position + 1);
    Object& object = od_.record(0x3100 + position, module + " configuration", last_sub);
    object.add<U8>(configuration_mode, "Configuration mode").range(0, 4);
    object.add<U16>(demanded_id, "Demanded hardware ID");
    object.add<U16>(demanded_vendor, "Demanded vendor ID");
    object.add<U32>(demanded_serial, "Demanded serial number");
    object.add<U8>(error_reaction, "Error reaction");
    object.add<U8>(function_model, "Function model");
    Entry& count =
        object.add<U8>(entry_count, "Number of configuration entries").range(0, entries_per_module);
    count.check([this, position](int wanted) { return check_count(position, wanted); });
    count.on_write([this, position](int wanted) { declare_entries(position, wanted); });
    object.writable().stored();
    declare_identity(object, position);
    declare_access(object, position);

    for (const Direction direction : {Direction::input, Direction::output}) {
        auto index = static_cast<U16>(first_view(direction) + position);
        for (const char* width : {" byte", " word", " long"}) {
            Object& view =
                od_.add(index, module + (direction == Direction::input ? " input" : " output") + width,
                        ObjectCode::array);
            view.exists_if([this, index] { return revealed() || is_mapped(index); });
            view.add<U8>(0, {}, last_sub).check_read([this] {
                return refuse_if(!revealed(), Abort::no_object);
            });
            index += 0x100;
        }
    }
    for (const auto& [index, name] :
         {std::pair{0x3800, " configuration register"}, {0x3900, " configuration value"}}) {
        Object& half = od_.array<U32>(index + position, module + name, 0).ends_at_count();
        half.exists_if([this] { return revealed(); })[0].on_read([&count] { return count.value(); });
    }
}

void ModuleObjects::declare_identity(Object& object, int position) {
    Station& station = link_.station(position);
    const auto if_there = [&station](auto value) {
        return [&station, value]() -> std::int64_t {
            return station.is_plugged() && station.status != Station::absent ? value(*station.module) : 0;
        };
    };
    object.add<U16>(0x07, "Hardware ID").on_read(if_there([](const Module& module) {
        return module.hardware_id();
    }));
    object.add<U16>(0x08, "Vendor ID").on_read(if_there([](const Module& module) {
        return module.vendor_id();
    }));
    object.add<U8>(0x09, "Communication interface").on_read(if_there([](const Module&) { return 0x01; }));
    object.add<U16>(0x0A, "Module status")
        .writable()
        .on_read(
            [this, &station] { return station.position < link_.slots() ? station.status : Station::idle; })
        .on_write([this, position](int command) {
            return command != reset_command ? Abort::invalid_value
                                            : refuse_if(!link_.reset_module(position), Abort::hardware_error);
        });
    object.add<U8>(0x0B, "Network status").on_read([&station] { return network_status(station); });
    object.add<U8>(0x0C, "Valid firmware blocks").on_read(if_there([](const Module&) { return 1; }));
    object.add<U8>(0x0D, "Boot counter")
        .writable()
        .on_read([&station] { return station.boots; })
        .on_write([&station](U8 count) { station.boots = count; });
    object.add<U8>(0x0E, "Error code of the last restart").writable();
    object.add<U16>(0x11, "Firmware version").on_read(if_there([&station](const Module&) {
        return 1 + station.firmware_downloads;
    }));
    object.add<U16>(0x12, "Hardware version").on_read(if_there([](const Module&) { return 1; }));
    object.add<U32>(0x13, "Serial number").on_read(if_there([](const Module& module) {
        return module.serial_number();
    }));
    object.add<U8>(0x14, "Physical slot number", position < link_.slots() ? position + 1 : 0);
    object.add<U8>(0x15, "Node switch");
}

void ModuleObjects::declare_access(Object& object, int position) {
    const auto write = [this, position](ConfigurationEntry entry) {
        return refuse_if(!link_.write_register(position, entry), Abort::hardware_error);
    };
    Entry& pair = object.add<U64>(0x21, "Read register, 64 bits").writable();
    pair.on_write([this, position, &pair](U64 request) {
        const std::optional<U32> value = link_.read_register(position, split_pair(request));
        pair.set(joined(request, value.value_or(0)));
        return refuse_if(!value, Abort::hardware_error);
    });
    object.add<U64>(0x22, "Write register, 64 bits").with_access(Access::wo).on_write([write](U64 request) {
        return write(split_pair(request));
    });
    Entry& firmware = object.add(0x23, "Module firmware", DataType::domain).with_access(Access::wo);
    firmware.on_write([this, position, &firmware] {
        firmware.set_bytes({});
        if (!link_.reset_module(position)) return Abort::hardware_error;
        ++link_.station(position).firmware_downloads;
        return Abort::none;
    });
    object.add<U32>(0x24, "Register to read").writable().on_write([this, position, &object](U32 word) {
        const std::optional<U32> value = link_.read_register(position, {word});
        if (value) object[0x25].set(*value);
        return refuse_if(!value, Abort::hardware_error);
    });
    object.add<U32>(0x25, "Value read");
    const Entry& target = object.add<U32>(0x26, "Register to write").writable();
    object.add<U32>(0x27, "Value to write").with_access(Access::wo).on_write([write, &target](U32 value) {
        return write({static_cast<U32>(target.raw()), value});
    });
}

void ModuleObjects::declare_entries(int position, int count) {
    Object& words = *od_.object(0x3800 + position);
    for (int sub = static_cast<int>(words.elements().size()) + 1; sub <= count; ++sub) {
        Entry& word = words.add<U32>(sub, {}).writable().stored();
        Entry& value = od_.object(0x3900 + position)->add<U32>(sub, {}).writable().stored();
        od_.object(0x3100 + position)
            ->add<U64>(first_pair + sub - 1, "Configuration entry " + std::to_string(sub))
            .writable()
            .exists_if([this] { return revealed(); })
            .on_read([&word, &value] { return joined(word.raw(), value.raw()); })
            .on_write([this, &word, &value](U64 pair) {
                word.set(split_pair(pair).word);
                value.set(split_pair(pair).value);
                written_(word);
                written_(value);
            });
    }
}

void ModuleObjects::declare_registers(int position, Direction direction, int count) {
    int index = first_view(direction) + position;
    for (const DataType width : widths) {
        Object& view = *od_.object(index);
        index += 0x100;
        for (int sub = static_cast<int>(view.elements().size()) + 1; sub <= std::min(count, last_sub);
             ++sub) {
            const std::size_t nth = sub - 1;
            Entry& entry = view.add(sub, {}, width).mappable();
            entry.with_access(direction == Direction::input ? Access::rwr : Access::rww)
                .exists_if([this, position, direction, nth] {
                    return link_.image().offers_all() ||
                           nth < link_.station(position).cyclic(direction).size();
                })
                .check_read([this] { return refuse_if(!revealed(), Abort::no_object); })
                .on_read([this, position, direction, nth] {
                    return link_.cyclic_value(position, direction, nth);
                });
            if (direction == Direction::input) continue;
            entry.on_write([this, position, nth, width](U32 value) {
                link_.write_cyclic(position, nth, bits_of(width) / 8, value);
            });
        }
    }
}

}  // namespace canisle::br_x20
