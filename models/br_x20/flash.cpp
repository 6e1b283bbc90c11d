// What reaches the flash: the save-and-reboot objects, the stored rack, firmware and configuration files.
#include <fmt/core.h>

#include <algorithm>

#include "models/br_x20/controller.hpp"
#include "models/br_x20/emergencies.hpp"

namespace canisle::br_x20 {

using namespace canopen;

namespace {

const char* const parameter_section = "parameters";
const char* const firmware_section = "firmware";
const char* const downloads_record = "downloads";

constexpr int program_running = 1;
constexpr int program_reset = 2;
constexpr std::size_t longest_firmware = std::size_t{1} << 22;

// 1 September 2020, the manual's date, in days since 1984.
constexpr int firmware_date = 13'393;

std::int64_t firmware_downloads(const Memory& memory) {
    const Memory::Records* records = memory.load(firmware_section);
    if (records == nullptr || !records->contains(downloads_record)) return 0;
    return static_cast<U16>(parse_integer(records->at(downloads_record)).value_or(0));
}

}  // namespace

void BusController::provide_stored_entries() {
    const Memory::Records* records = island().memory().load(parameter_section);
    if (records == nullptr) return;
    for (auto at = records->lower_bound("31"); at != records->end() && at->first < "3A"; ++at) {
        const std::vector<std::string_view> parts = split(at->first, ':');
        if (parts.size() != 2) continue;
        module_objects_.provide({static_cast<U16>(parse_hex(parts[0]).value_or(0)),
                                 static_cast<U8>(parse_hex(parts[1]).value_or(0))});
    }
}

Abort BusController::check_download(const Entry& entry) {
    return refuse_if(module_objects_.is_closed(entry.address().index), Abort::no_object);
}

void BusController::download_ended(Entry& entry, Abort result) {
    if (result == Abort::none && entry.is_stored()) written_.insert(entry.address());
}

// What was never stored counts as stored at its default.
bool BusController::differs_from_flash(IndexRange range) const {
    const Memory::Records* records = island().memory().load(parameter_section);
    bool differs = false;
    dictionary().for_each(range, [&](const Entry& entry) {
        if (differs || !entry.is_stored()) return;
        const std::string key = address_text(entry.address());
        differs = records != nullptr && records->contains(key)
                      ? parse_hex_bytes(records->at(key)) != entry.bytes()
                      : !entry.is_at_default(node_id());
    });
    return differs;
}

void BusController::declare_save_commands() {
    const auto declare = [this](U16 index, const char* name,
                                const std::vector<IndexRange>& ranges) -> Entry& {
        return dictionary()
            .variable<U32>(index, name, 1)
            .writable()
            .on_read([] { return 1; })
            .on_write([this, ranges](U32 signature) { return save_and_reboot(signature, ranges); });
    };
    declare(0x3FFD, "Save and reboot manufacturer", {area::manufacturer});
    declare(0x3FFE, "Save and reboot manufacturer and communication",
            {area::manufacturer, area::communication});
    declare(0x3FFF, "Save and reboot all", {area::all});
    declare(0x9FFF, "Save and reboot all, write-only", {area::all}).with_access(Access::wo);
}

Abort BusController::save_and_reboot(U32 signature, const std::vector<IndexRange>& ranges) {
    if (signature != ParameterStore::save_signature) return Abort::cannot_store;
    dictionary().for_each(area::manufacturer, [this](Entry& entry) {
        if (entry.is_stored() && !written_.contains(entry.address())) entry.reset(node_id());
    });
    apply_bus_settings();
    if (std::none_of(ranges.begin(), ranges.end(),
                     [this](IndexRange range) { return differs_from_flash(range); }))
        return Abort::none;
    for (const IndexRange range : ranges) store().save(range);
    stay_busy(settings().store.write_time, false);
    reset_after_reply(Reset::power_on);
    return Abort::none;
}

void BusController::store_modules() {
    module_objects_.adopt_plan();
    store().save(ModuleObjects::range);
}

void BusController::declare_program_objects() {
    Dictionary& od = dictionary();
    Object& data = od.array(0x1F50, "Program data", DataType::domain, 2);
    data[1].with_access(Access::wo).longest(longest_firmware).on_write([this, &data](std::int64_t length) {
        data[1].set_bytes({});
        take_firmware(length > 0 && island().options().flag("firmware_boots"));
    });
    data[2].with_access(Access::wo).on_write([this, &data] {
        const Bytes file = data[2].bytes();
        data[2].set_bytes({});
        take_configuration(file);
    });
    od.array<U8>(0x1F51, "Program control", 2, program_running)
        .writable()
        .on_read([](int) { return program_running; })
        .on_write([this](int, int command) {
            if (command != program_reset) return refuse_if(command != program_running);
            if (state() != NodeState::preop) return Abort::wrong_state;
            reset_after_reply(Reset::power_on);
            return Abort::none;
        });
    od.array<U32>(0x1F52, "Verify application software", 2);
    od.array<U32>(0x1F56, "Application software identification", 1);
    od.array<U32>(0x1F57, "Flash status", 1);
    show_firmware_version();
}

void BusController::take_firmware(bool is_bootable) {
    dictionary().at(0x1F57, 1).set(is_bootable ? 0 : 1);
    stay_busy(settings().store.write_time, false);
    Memory& memory = island().memory();
    if (is_bootable)
        memory.store(firmware_section, {{downloads_record, std::to_string(firmware_downloads(memory) + 1)}});
    firmware_download_.stop();
    status_changed();
}

// The image's format is not public, so each one that was accepted counts as the next version.
void BusController::show_firmware_version() {
    Dictionary& od = dictionary();
    const std::int64_t downloads = firmware_downloads(island().memory());
    const auto revision = static_cast<U32>(island().options().integer("revision") + downloads);
    const std::string text = fmt::format("V{:04X}.{:04X}", revision >> 16, revision & 0xFFFF);
    od.at(0x100A).set_default_bytes({text.begin(), text.end()});
    od.at(0x1018, 3).set_default(revision);
    od.at(0x1F56, 1).set_default(revision);
    od.at(0x1F52, 1).set_default(firmware_date + downloads);
}

// A concise DCF of CiA 302: a count, then index, sub-index, size and data of each entry.
void BusController::take_configuration(const Bytes& file) {
    constexpr std::size_t count_size = 4;
    constexpr std::size_t head_size = 7;
    std::span<const U8> rest{file};
    ObjectAddress address{0x1F50, 2};
    Abort result = refuse_if(rest.size() < count_size, Abort::too_short);
    std::uint64_t left = 0;
    if (result == Abort::none) {
        left = little_endian(rest.first(count_size));
        rest = rest.subspan(count_size);
    }
    for (; left > 0 && result == Abort::none; --left) {
        result = Abort::too_short;
        address = {0x1F50, 2};
        if (rest.size() < head_size) continue;
        address = {static_cast<U16>(little_endian(rest.first(2))), rest[2]};
        const std::uint64_t size = little_endian(rest.subspan(3, 4));
        if (rest.size() - head_size < size) continue;
        result = write_configured(address, rest.subspan(head_size, size));
        rest = rest.subspan(head_size + size);
    }
    const bool failed = result != Abort::none;
    const Object& statistics = *dictionary().object(0x3011);
    statistics[0x30].set(failed ? address.index : 0);
    statistics[0x31].set(failed ? address.sub : 0);
    statistics[0x32].set(static_cast<U32>(result));
    statistics[0x33].set(static_cast<std::int64_t>(left));
    if (!failed) return;
    emcy().raise(configuration_key, configuration_error(address));
    set_module_error(true);
}

Abort BusController::write_configured(ObjectAddress address, std::span<const U8> bytes) {
    if (address.index == 0x1F50) return Abort::unsupported_access;
    module_objects_.provide(address);
    if ((address.index >> 8 == 0x16 || address.index >> 8 == 0x1A) && bytes.size() == 4)
        module_objects_.provide({static_cast<U16>(little_endian(bytes.subspan(2))), bytes[1]});
    const auto [entry, missing] = dictionary().look_up(address);
    if (entry == nullptr) return missing;
    if (!entry->is_writable()) return Abort::read_only;
    if (bytes.size() > entry->capacity()) return Abort::too_long;
    if (entry->is_number() && bytes.size() < entry->size()) return Abort::too_short;
    Abort result = check_download(*entry);
    if (result == Abort::none) result = entry->write(bytes);
    download_ended(*entry, result);
    return result;
}

}  // namespace canisle::br_x20
