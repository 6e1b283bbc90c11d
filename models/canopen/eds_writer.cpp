#include "models/canopen/eds_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace canisle::canopen {

namespace {

// One line's worth: a semicolon would begin a comment for some readers.
std::string plain(std::string text) {
    std::replace_if(
        text.begin(), text.end(), [](unsigned char letter) { return letter < ' '; }, ' ');
    std::replace(text.begin(), text.end(), ';', ',');
    return text;
}

std::string number_text(const Entry& entry, std::int64_t value) {
    if (entry.type() == DataType::f32)
        return fmt::format("{}", std::bit_cast<float>(static_cast<std::uint32_t>(value)));
    if (entry.type() == DataType::f64) return fmt::format("{}", std::bit_cast<double>(value));
    if (is_signed(entry.type()) || entry.bits() == 1) return std::to_string(value);
    return fmt::format("0x{:0{}X}", value & low_bits(entry.bits()), entry.bits() / 4);
}

std::string bytes_text(const Entry& entry, const Bytes& bytes) {
    if (entry.type() == DataType::visible_string)
        return plain({bytes.begin(), std::find(bytes.begin(), bytes.end(), 0)});
    if (entry.type() != DataType::unicode_string) return hex_text(bytes);
    std::string text;
    for (std::size_t i = 0; i + 1 < bytes.size(); i += 2)
        text += bytes[i + 1] == 0 && bytes[i] < 0x80 ? static_cast<char>(bytes[i]) : '?';
    return plain(text);
}

std::string value_text(const Entry& entry) {
    return entry.is_number() ? number_text(entry, entry.value()) : bytes_text(entry, entry.bytes());
}

// What cannot be written has no other default than what a freshly booted device shows.
std::string default_text(const Entry& entry) {
    if (entry.is_node_relative()) return fmt::format("$NODEID+0x{:X}", entry.default_value());
    if (!entry.is_writable() || (entry.is_computed() && entry.is_readable())) return value_text(entry);
    return entry.is_number() ? number_text(entry, entry.default_value())
                             : bytes_text(entry, entry.default_bytes());
}

std::string entry_text(const Entry& entry, const std::string& name, int object_type, bool as_dcf) {
    static constexpr const char* access_names[] = {"ro", "wo", "rw", "rwr", "rww", "const"};
    std::string text = fmt::format(
        "ParameterName={}\nObjectType=0x{:X}\nDataType=0x{:04X}\nAccessType={}\nDefaultValue={}\n",
        plain(name), object_type, static_cast<int>(entry.type()),
        access_names[static_cast<int>(entry.access())], default_text(entry));
    // A device may start with a value, such as 0 for "off", that lies outside what can be written.
    const bool limits_hold = entry.is_number() && entry.check_limits(entry.default_value() &
                                                                     low_bits(entry.bits())) == Abort::none;
    if (entry.least() && limits_hold) text += "LowLimit=" + number_text(entry, *entry.least()) + "\n";
    // Checking tools add the highest node number to a default that follows it.
    const bool may_exceed = entry.is_node_relative() && entry.default_value() + 127 > entry.most();
    if (entry.most() && limits_hold && !may_exceed)
        text += "HighLimit=" + number_text(entry, *entry.most()) + "\n";
    text += fmt::format("PDOMapping={:d}\n", entry.is_mappable());
    if (as_dcf && entry.is_stored() && entry.is_readable() && entry.is_writable())
        text += "ParameterValue=" + value_text(entry) + "\n";
    return text + "\n";
}

std::vector<const Entry*> present_entries(const Object& object) {
    std::vector<const Entry*> entries;
    if (object.exists())
        std::copy_if(object.entries().begin(), object.entries().end(), std::back_inserter(entries),
                     [](const Entry* entry) { return entry->exists(); });
    return entries;
}

std::string object_text(const Object& object, bool as_dcf) {
    std::vector<const Entry*> entries = present_entries(object);
    std::string text = fmt::format("[{:04X}]\n", object.index());
    const int code = static_cast<int>(object.code());
    if (object.code() == ObjectCode::variable || object.code() == ObjectCode::domain)
        return text + entry_text(*entries.front(), object.name(), code, as_dcf);
    // Objects of the early standard keep a value in sub-index 0, and checking tools refuse a file that says
    // so.
    if (const Entry& first = *entries.front(); first.address().sub == 0 && first.type() != DataType::u8) {
        text += fmt::format("; Sub-index 0 has {} bits and reads {}, which this format cannot describe.\n",
                            first.bits(), value_text(first));
        entries.erase(entries.begin());
    }
    text += fmt::format("ParameterName={}\nObjectType=0x{:X}\nSubNumber={}\n\n", plain(object.name()), code,
                        entries.size());
    for (const Entry* entry : entries)
        text += fmt::format("[{:04X}sub{:X}]\n", object.index(), entry->address().sub) +
                entry_text(*entry, entry->name(), 7, as_dcf);
    return text;
}

std::string_view list_of(std::uint16_t index) {
    if (index == 0x1000 || index == 0x1001 || index == 0x1018) return "MandatoryObjects";
    return area::manufacturer.contains(index) ? "ManufacturerObjects" : "OptionalObjects";
}

std::string list_text(const Dictionary& od, std::string_view list, bool as_dcf) {
    std::string indices;
    std::string sections;
    int count = 0;
    for (const auto& [index, object] : od.objects()) {
        if (list_of(index) != list || present_entries(object).empty()) continue;
        indices += fmt::format("{}=0x{:04X}\n", ++count, index);
        sections += object_text(object, as_dcf);
    }
    return fmt::format("[{}]\nSupportedObjects={}\n{}\n{}", list, count, indices, sections);
}

std::string device_info(const Node& node) {
    const Dictionary& od = node.dictionary();
    const ModelSpec& model = node.island().head().model();
    const auto identity = [&](int sub) { return value_or(od.find(0x1018, sub), 0); };
    const auto count = [&](IndexRange range) {
        return std::count_if(od.objects().begin(), od.objects().end(), [&](const auto& object) {
            return range.contains(object.first) && object.second.exists();
        });
    };
    const Entry* name = od.find(0x1008);
    std::string text = fmt::format(
        "[DeviceInfo]\nVendorName={}\nVendorNumber=0x{:08X}\nProductName={}\nProductNumber=0x{:08X}"
        "\nRevisionNumber=0x{:08X}\nOrderCode={}\n",
        model.family, identity(1), name != nullptr ? value_text(*name) : model.name, identity(2), identity(3),
        model.name);
    const ControllerSpec& spec = model.controller;
    for (const int rate : {10, 20, 50, 125, 250, 500, 800, 1000}) {
        const auto has = [&](const std::vector<int>& rates) {
            return std::count(rates.begin(), rates.end(), 1000 * rate) > 0;
        };
        text += fmt::format("BaudRate_{}={:d}\n", rate,
                            spec.bit_rates.empty() || has(spec.bit_rates) || has(spec.searchable));
    }
    bool remappable = false;
    bool has_bits = false;
    bool dummies_in_use[8] = {};
    od.for_each(area::all, [&](const Entry& entry) {
        const int page = entry.address().index >> 9;
        const bool maps = page == 0x1600 >> 9 || page == 0x1A00 >> 9;
        remappable = remappable || (maps && entry.is_writable());
        if (maps && entry.raw() >> 16 <= 7) dummies_in_use[entry.raw() >> 16] = true;
        has_bits = has_bits || (entry.is_mappable() && entry.bits() == 1);
    });
    const PdoSettings& pdo = node.settings().pdo;
    text += fmt::format(
        "SimpleBootUpMaster=0\nSimpleBootUpSlave=1\nGranularity={}\nDynamicChannelsSupported="
        "0\nGroupMessaging=0\n"
        "NrOfRXPDO={}\nNrOfTXPDO={}\nLSS_Supported=0\n\n[DummyUsage]\n",
        !remappable                       ? 0
        : has_bits || pdo.partial_entries ? 1
                                          : 8,
        count({0x1400, 0x15FF}), count({0x1800, 0x19FF}));
    // Some clients take a dummy that is offered for an object that they can read, which it is not.
    for (int type = 1; type <= 7; ++type)
        text += fmt::format("Dummy{:04}={:d}\n", type, dummies_in_use[type]);
    return text + "\n";
}

}  // namespace

std::string write_eds(const Node& node, bool as_dcf) {
    const Island& island = node.island();
    std::vector<std::string> rack{island.head().model().name};
    for (const auto& module : island.head().modules())
        rack.push_back(module ? module->model().name : "empty slot");
    // The format demands a date; a fixed one keeps the file the same from run to run.
    std::string text = fmt::format(
        "[FileInfo]\nFileName={}.{}\nFileVersion=1\nFileRevision=0\nEDSVersion=4.0\nDescription=Simulated "
        "{}\n"
        "CreationTime=12:00AM\nCreationDate=01-01-2000\nCreatedBy=canisle\n{}\n",
        plain(island.name()), as_dcf ? "dcf" : "eds", rack.front(),
        as_dcf ? "LastEDS=" + plain(island.name()) + ".eds\n" : "");
    text += device_info(node);
    if (as_dcf) {
        text += fmt::format(
            "[DeviceComissioning]\nNodeID={}\nNodeName={}\nBaudrate={}\nNetNumber=1\nNetworkName="
            "canisle\nCANopenManager=0\n\n",
            node.node_id(), plain(island.name()), island.chip().bit_rate() / 1000);
    }
    text += fmt::format("[Comments]\nLines={}\n", rack.size());
    for (std::size_t slot = 0; slot < rack.size(); ++slot)
        text += fmt::format("Line{}=Slot {}: {}\n", slot + 1, slot, rack[slot]);
    text += "\n";
    for (const char* list : {"MandatoryObjects", "OptionalObjects", "ManufacturerObjects"})
        text += list_text(node.dictionary(), list, as_dcf);
    return text;
}

}  // namespace canisle::canopen
