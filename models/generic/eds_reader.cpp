#include "models/generic/eds_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "models/canopen/standard_objects.hpp"
#include "models/generic/eds_values.hpp"
#include "models/generic/ini.hpp"

namespace canisle::generic {

namespace {

using namespace canopen;

constexpr std::size_t most_entries = 200'000;
constexpr IndexRange rpdo_records{0x1400, 0x15FF};
constexpr IndexRange tpdo_records{0x1800, 0x19FF};

bool is_mapping(int index) {
    return rpdo_records.contains(index - 0x200) || tpdo_records.contains(index - 0x200);
}

// The sections that describe one index.
struct Description {
    const IniSection* whole = nullptr;
    std::map<int, const IniSection*> subs;
    const IniSection* names = nullptr;  // of compact sub-objects
    const IniSection* values = nullptr;
    int line = 0;
};

// What CiA 301 and 401 prescribe where a file gives no default; 0 for all else.
EdsNumber prescribed_default(int index, int sub, bool is_io_device = false) {
    const bool receives = rpdo_records.contains(index);
    if (receives || tpdo_records.contains(index)) {
        const int number = (index & 0x1FF) + 1;
        if (sub == 1)
            return {receives ? predefined_rpdo_id(number) : predefined_tpdo_id(number), number <= 4};
        return {sub == 2 ? 255 : 0};
    }
    if (index >= 0x1200 && index <= 0x12FF && (sub == 1 || sub == 2)) {
        return index == 0x1200 ? EdsNumber{sub == 1 ? 0x600 : 0x580, true} : EdsNumber{0x80000000};
    }
    switch (index) {
        case 0x1005: return {0x80};
        case 0x100E: return {0x700, true};
        case 0x1010:
        case 0x1011: return {1};
        case 0x1014: return {0x80, true};
        default: break;
    }
    // Any-change masks, error modes and filter masks start with all bits set, in each of their widths.
    constexpr int all_set[] = {0x6006, 0x6106, 0x6126, 0x6206, 0x6306, 0x6326, 0x6208, 0x6308, 0x6328};
    if (!is_io_device) return {};
    if (std::count(std::begin(all_set), std::end(all_set), index) > 0) return {-1};
    return {index == 0x6005 || index == 0x6443 ? 1 : index == 0x6421 ? 7 : 0};
}

class Reader {
public:
    Reader(std::string_view text, const std::string& path, int node, Dictionary& od,
           const std::function<void(const std::string&)>& warn)
        : path_(path),
          warn_([&path, &warn](int line, const std::string& message) {
              warn(Location::in(path, line).prefixed(message));
          }),
          node_(node),
          od_(od) {
        // Junk would bring a warning for every line, and then the one message that matters.
        if (text.find('[') == std::string_view::npos || trimmed(text).starts_with('<') ||
            trimmed(text).starts_with('{'))
            refuse_as_no_eds();
        ini_ = parse_ini(text, warn_);
    }

    DeviceFacts read() {
        const std::map<int, Description> objects = sort_sections();
        if (objects.empty()) refuse_as_no_eds();
        for (const auto& [index, description] : objects) add_object(index, description);
        check_lists(objects);
        add_implicit_pdos("nrofrxpdo", rpdo_records);
        add_implicit_pdos("nroftxpdo", tpdo_records);
        return facts();
    }

private:
    [[noreturn]] void refuse_as_no_eds() const {
        throw InputError(
            Location::in(path_),
            "describes no object, so it is no EDS or DCF (the XML forms XDD and XDC are not read)");
    }

    std::optional<int> integer(const IniSection* section, std::string_view key, int most) const {
        const IniValue* value = section != nullptr ? section->find(key) : nullptr;
        if (value == nullptr) return std::nullopt;
        const auto number = parse_eds_integer(value->text);
        if (number && *number >= 0 && *number <= most) return static_cast<int>(*number);
        warn_(value->line, fmt::format("{} is not a number from 0 to {}, and is passed over",
                                       in_quotes(value->text), most));
        return std::nullopt;
    }

    [[nodiscard]] const IniSection* section(std::string_view name) const {
        const auto found = ini_.find(name);
        return found == ini_.end() ? nullptr : &found->second;
    }

    std::map<int, Description> sort_sections() const {
        std::map<int, Description> objects;
        for (const auto& [name, content] : ini_) {
            std::string_view rest = name;
            if (rest.starts_with("0x")) rest.remove_prefix(2);
            const std::size_t digits = std::min(rest.find_first_not_of("0123456789abcdef"), rest.size());
            const auto index = parse_hex(rest.substr(0, digits));
            rest.remove_prefix(digits);
            if (rest.starts_with('h')) rest.remove_prefix(1);
            const auto sub = rest.starts_with("sub") ? parse_hex(rest.substr(3)) : std::nullopt;
            const bool is_part = rest.empty() || rest == "name" || rest == "value" || (sub && *sub <= 0xFF);
            if (!index || *index == 0 || *index > 0xFFFF || !is_part) {
                if (index && digits >= 4 && rest != "objectlinks" && rest != "denotation")
                    warn_(content.line, "the section " + in_quotes(name) + " is not understood");
                continue;
            }
            Description& object = objects[static_cast<int>(*index)];
            if (object.line == 0 || rest.empty()) object.line = content.line;
            const IniSection*& part = sub              ? object.subs[static_cast<int>(*sub)]
                                      : rest.empty()   ? object.whole
                                      : rest == "name" ? object.names
                                                       : object.values;
            if (part != nullptr)
                warn_(content.line,
                      fmt::format("this section is in line {} already, spelled otherwise; only one counts",
                                  part->line));
            part = &content;
        }
        return objects;
    }

    static std::string name_in(const IniSection* section) {
        const IniValue* name = section != nullptr ? section->find("parametername") : nullptr;
        return name != nullptr ? name->text : "";
    }

    void add_object(int index, const Description& description) {
        const int code =
            integer(description.whole, "objecttype", 255).value_or(description.subs.empty() ? 7 : 9);
        const int compact = integer(description.whole, "compactsubobj", 255).value_or(0);
        // Definitions of data types describe no value.
        if (index < 0x1000 && (code == 5 || code == 6)) return;
        if (description.whole == nullptr)
            warn_(description.line, fmt::format("the section [{:04X}] itself is missing", index));
        const bool is_single = description.subs.empty() && compact == 0;
        if (is_single && (description.whole == nullptr || code == 8 || code == 9)) {
            return warn_(description.line, fmt::format("{:04X}h has no sub-index, and is left out", index));
        }
        const std::string name = name_in(description.whole);
        Object& object = od_.add(index, name.empty() ? fmt::format("Object {:04X}h", index) : name,
                                 is_single   ? (code == 2 ? ObjectCode::domain : ObjectCode::variable)
                                 : code == 9 ? ObjectCode::record
                                             : ObjectCode::array);
        if (is_single) return add_entry(object, 0, *description.whole, {}, nullptr);

        for (const auto& [sub, content] : description.subs)
            add_entry(object, sub, *content, name_in(content), nullptr);
        for (int sub = 1; sub <= std::min(compact, 254); ++sub) {
            const auto own = [&](const IniSection* list) {
                return list != nullptr ? list->find(std::to_string(sub)) : nullptr;
            };
            if (object.find(sub) != nullptr) continue;
            add_entry(object, sub, *description.whole,
                      own(description.names) != nullptr ? own(description.names)->text : "",
                      own(description.values));
        }
        if (object.find(0) == nullptr) {
            if (compact == 0)
                warn_(description.line, fmt::format("{:04X}h has no sub-index 0, so one is supplied", index));
            Entry& count = object.add<std::uint8_t>(0, "Highest sub-index");
            if (index == 0x1003 || (is_mapping(index) && object.entries().back()->is_writable()))
                count.writable();
            count_is_given_ = false;
        }
        if (!count_is_given_) object[0].set_default(count_for(object));
    }

    static int count_for(const Object& object) {
        if (object.index() == 0x1003) return 0;
        if (!is_mapping(object.index())) return object.entries().back()->address().sub;
        const auto entries = object.elements();
        return static_cast<int>(std::find_if(entries.begin(), entries.end(),
                                             [](const Entry* entry) { return entry->default_value() == 0; }) -
                                entries.begin());
    }

    DataType type_in(const IniSection& section, ObjectAddress address, bool is_domain) const {
        const auto code = integer(&section, "datatype", 0xFFFF);
        if (!code && is_domain) return DataType::domain;
        const auto type = static_cast<DataType>(code.value_or(0));
        const bool is_string = (type >= DataType::visible_string && type <= DataType::unicode_string) ||
                               type == DataType::domain;
        if (code && *code <= 0xFF && (bits_of(type) != 0 || is_string)) return type;
        const bool is_count = address.sub == 0 && od_.object(address.index)->code() != ObjectCode::variable;
        warn_(code ? section.find("datatype")->line : section.line,
              fmt::format("{} has {} data type, and is served as {}", address_text(address),
                          code ? "an unknown" : "no",
                          is_count ? "UNSIGNED8"
                          : code   ? "a DOMAIN"
                                   : "UNSIGNED32"));
        return is_count ? DataType::u8 : code ? DataType::domain : DataType::u32;
    }

    Access access_in(const IniSection& section, const Entry& entry) const {
        static const std::vector<std::string> names{"ro", "wo", "rw", "rwr", "rww", "const"};
        const IniValue* access = section.find("accesstype");
        if (access == nullptr && entry.type() == DataType::domain) return Access::rw;
        const auto found =
            access == nullptr ? names.end() : std::find(names.begin(), names.end(), bare_word(access->text));
        if (found != names.end()) return static_cast<Access>(found - names.begin());
        warn_(access != nullptr ? access->line : section.line,
              address_text(entry.address()) + " has no known access type, and is served read-only");
        return Access::ro;
    }

    std::optional<EdsNumber> number_in(const IniValue* value, const Entry& entry) const {
        if (value == nullptr) return std::nullopt;
        const auto number = parse_eds_number(value->text, entry.type());
        if (!number)
            warn_(value->line, fmt::format("{} is no value for the data type of {}, and is passed over",
                                           in_quotes(value->text), address_text(entry.address())));
        return number;
    }

    void add_limits(const IniSection& section, Entry& entry) const {
        const auto limit = [&](std::string_view key) -> std::optional<std::int64_t> {
            const auto number = number_in(section.find(key), entry);
            if (!number) return std::nullopt;
            return static_cast<std::int64_t>(static_cast<std::uint64_t>(number->value) +
                                             (number->plus_node_id ? node_ : 0));
        };
        const auto least = limit("lowlimit");
        const auto most = limit("highlimit");
        if (!least && !most) return;
        entry.range(least, most);
        if (!least || !most || entry.check_limits(*least & low_bits(entry.bits())) == Abort::none) return;
        warn_(section.find("lowlimit")->line,
              fmt::format("the low limit of {} lies above its high limit, so neither applies",
                          address_text(entry.address())));
        entry.range(std::nullopt, std::nullopt);
    }

    void add_entry(Object& object, int sub, const IniSection& section, const std::string& name,
                   const IniValue* value) {
        if (++entries_ > most_entries)
            throw InputError(Location::in(path_, section.line),
                             fmt::format("more entries than the limit of {}", most_entries));
        const ObjectAddress address{object.index(), static_cast<std::uint8_t>(sub)};
        Entry& entry = object.add(sub, name, type_in(section, address, object.code() == ObjectCode::domain));
        entry.with_access(access_in(section, entry))
            .mappable(integer(&section, "pdomapping", 255).value_or(0) != 0);
        if (value == nullptr) value = section.find("parametervalue");
        if (value == nullptr) value = section.find("defaultvalue");
        if (!entry.is_number()) {
            auto bytes = value != nullptr ? parse_eds_bytes(value->text, entry.type()) : Bytes{};
            if (!bytes)
                warn_(value->line, fmt::format("{} is not bytes in hex, so {} starts empty",
                                               in_quotes(value->text), address_text(address)));
            entry.set_default_bytes(bytes.value_or(Bytes{}));
            return;
        }
        const auto given = number_in(value, entry);
        const EdsNumber number = given.value_or(prescribed_default(address.index, sub, is_io_device(od_)));
        entry.set_default(number.value).plus_node_id(number.plus_node_id);
        if (sub == 0) count_is_given_ = given.has_value();
        add_limits(section, entry);
    }

    void check_lists(const std::map<int, Description>& objects) const {
        for (const char* name : {"mandatoryobjects", "optionalobjects", "manufacturerobjects"}) {
            if (section(name) == nullptr) continue;
            for (const auto& [key, value] : section(name)->values) {
                const auto index =
                    key == "supportedobjects" ? std::nullopt : integer(section(name), key, 0xFFFF);
                if (index && !objects.contains(*index))
                    warn_(value.line, fmt::format("{:04X}h is listed, but has no section", *index));
            }
        }
        if (integer(section("supportedmodules"), "nrofentries", 0xFFFF).value_or(0) > 0) {
            warn_(section("supportedmodules")->line,
                  "plug-in modules are not expanded; use a DCF that has their objects written out");
        }
    }

    // With CompactPDO, the file counts PDOs that it does not describe; the bits name their records'
    // sub-indices.
    void add_implicit_pdos(std::string_view count_key, IndexRange records) {
        const IniSection* info = section("deviceinfo");
        const int subs = integer(info, "compactpdo", 255).value_or(0);
        int missing = subs == 0 ? 0 : integer(info, count_key, 512).value_or(0);
        for (int index = records.first; index <= records.last; ++index)
            missing -= od_.object(index) != nullptr ? 1 : 0;
        const int granularity = integer(info, "granularity", 64).value_or(8);
        for (int index = records.first; index <= records.last && missing > 0; ++index) {
            if (od_.object(index) != nullptr || od_.object(index + 0x200) != nullptr) continue;
            --missing;
            const EdsNumber id = prescribed_default(index, 1);
            const PdoLayout layout{.cob_id = static_cast<std::uint32_t>(id.value),
                                   .plus_node_id = id.plus_node_id,
                                   .mapping_entries = granularity == 0 ? 8 : 64 / granularity,
                                   .fixed_mapping = granularity == 0,
                                   .highest_sub = (subs & 0x10) != 0   ? 5
                                                  : (subs & 0x04) != 0 ? 3
                                                                       : 2,
                                   .has_sub_4 = (subs & 0x18) == 0x18};
            (records.first == rpdo_records.first ? add_rpdo : add_tpdo)(od_, index - records.first + 1,
                                                                        layout);
        }
    }

    [[nodiscard]] DeviceFacts facts() const {
        DeviceFacts facts;
        const IniSection* info = section("deviceinfo");
        for (const int rate : {10, 20, 50, 100, 125, 250, 500, 800, 1000}) {
            if (integer(info, fmt::format("baudrate_{}", rate), 1) == 1)
                facts.bit_rates.push_back(1000 * rate);
        }
        for (int type = 1; type <= 7; ++type)
            facts.has_dummies |= integer(section("dummyusage"), fmt::format("dummy{:04}", type), 1) == 1;
        facts.maps_single_bits = integer(info, "granularity", 64) == 1;
        // CiA 306 spells it with one m.
        for (const char* name : {"devicecomissioning", "devicecommissioning"}) {
            // 255 stands for a node that has no number yet.
            if (const auto node = integer(section(name), "nodeid", 255); node && *node != 255)
                facts.node = node;
        }
        return facts;
    }

    const std::string& path_;
    WarnAtLine warn_;
    int node_;
    Dictionary& od_;
    Ini ini_;
    std::size_t entries_ = 0;
    bool count_is_given_ = false;  // sub-index 0 of the object in hand has a default
};

}  // namespace

bool is_io_device(const Dictionary& od) {
    const Entry* type = od.find(0x1000);
    const std::int64_t profile = type != nullptr ? type->default_value() & 0xFFFF : 0;
    return profile == 401 || profile == 0;
}

DeviceFacts read_eds(std::string_view text, const std::string& path, int node, Dictionary& od,
                     const std::function<void(const std::string&)>& warn) {
    return Reader{text, path, node, od, warn}.read();
}

}  // namespace canisle::generic
