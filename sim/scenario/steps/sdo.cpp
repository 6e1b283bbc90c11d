// The steps sdo_write and sdo_read: what they ask, and how they judge the answer.
#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "sim/analysis/canopen_texts.hpp"
#include "sim/scenario/object_values.hpp"
#include "sim/scenario/signal_values.hpp"
#include "sim/scenario/steps/dialogue_step.hpp"
#include "sim/scenario/steps/sdo_client.hpp"
#include "sim/scenario/steps/stage.hpp"

namespace canisle {

namespace {

using Type = Key::Type;
using Kind = ValueType::Kind;

Wide integer_of(const Bytes& bytes, bool is_signed) {
    Wide value = is_signed && !bytes.empty() && bytes.back() >= 0x80 ? -1 : 0;
    for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte) value = value * 256 + *byte;
    return value;
}

double real_of(const Bytes& bytes) {
    const auto bits = static_cast<std::uint64_t>(integer_of(bytes, false));
    return bytes.size() == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                             : std::bit_cast<double>(bits);
}

std::string integer_text(Wide value) {
    return value < 10 ? fmt::format("{}", value) : fmt::format("{0} (0x{0:X})", value);
}

std::string abort_text(std::uint32_t code) {
    return fmt::format("0x{:08X} ({})", code, sdo_abort_text(code));
}

// What a step demands of a transfer.
class Demand {
public:
    Demand(const Json& step, const char* verb, int node)
        : object(read_object_address(step.at(verb))),
          subject_(fmt::format("{} of node {}", to_text(object), node)) {
        if (const Json* abort = step.find("abort")) {
            wants_abort_ = !abort->is_bool() || abort->as_bool();
            if (!abort->is_bool()) abort_code_ = static_cast<std::uint32_t>(abort->as_integer(0, UINT32_MAX));
        }
        if (const Json* name = step.find("type")) type = ValueType::read(*name);
        reads_ = step.find("sdo_read") != nullptr;
        if (reads_) read_comparison(step);
    }

    void judge(const SdoClient::Result& result, Dialogue::Line& line) const {
        if (result.abort && wants_abort_ && abort_code_.value_or(*result.abort) == *result.abort) {
            return line.succeed(*result.abort);
        }
        if (result.abort || wants_abort_) {
            const std::string wanted = !wants_abort_ ? "succeed"
                                       : abort_code_ ? "be aborted with " + abort_text(*abort_code_)
                                                     : "be aborted";
            return line.fail(fmt::format(
                "expected the SDO {} of {} to {}, but it {}", reads_ ? "read" : "write", subject_, wanted,
                result.abort ? "was aborted with " + abort_text(*result.abort) : "succeeded"));
        }
        if (!reads_) return line.succeed({});
        Bytes data = result.data;
        if (!result.size_known && type.size > 0) data.resize(std::min(data.size(), type.size));
        if (type.kind == Kind::text || type.kind == Kind::bytes) return judge_bytes(std::move(data), line);
        if (type.kind == Kind::real ? data.size() != type.size : data.size() > 8) {
            // Without a type, what is too long for a number comes back as bytes.
            if (type.size == 0 && !range_) return line.succeed(hex_text(data));
            return mismatch(fmt::format("be {}", type.size == 0 ? "a number" : type.name),
                            fmt::format("has {} bytes", data.size()), line);
        }
        if (type.kind == Kind::real) return judge_real(real_of(data), line);
        judge_integer(data, line);
    }

    ObjectAddress object;
    ValueType type{"unsigned", Kind::natural, 0};

private:
    void read_comparison(const Json& step) {
        const Json* equals = step.find("equals");
        const Json* between = step.find("between");
        const Json* mask = step.find("mask");
        const bool integral = type.kind == Kind::natural || type.kind == Kind::integer;
        if (equals != nullptr && between != nullptr) between->fail(R"(give "equals" or "between", not both)");
        if (wants_abort_ && (equals != nullptr || between != nullptr))
            step.at("abort").fail("an aborted read has no value to compare");
        if (mask != nullptr && !integral) mask->fail("\"mask\" is for whole numbers");
        if (mask != nullptr) mask_ = mask->as_wide_integer(0, UINT64_MAX);
        if (equals == nullptr && between == nullptr) return;
        if (!integral && type.kind != Kind::real) {
            if (between != nullptr) between->fail("\"between\" is for numbers");
            bytes_ = type.encode(*equals);
            wanted_ = "be " + equals->dump();
            return;
        }
        const Json& low = equals != nullptr ? *equals : read_pair(*between).first;
        const Json& high = equals != nullptr ? *equals : read_pair(*between).second;
        if (type.size == 0 && low.is_text() && !parse_integer(low.as_text())) {
            low.fail(low.dump() +
                     R"( is no whole number; to compare anything else, add a "type" such as "text")");
        }
        const ValueType sized = type.size > 0 ? type : ValueType{"u64", Kind::natural, 8};
        range_ = {sized.encode(low), sized.encode(high)};
        if (integral ? integer(range_->first) > integer(range_->second)
                     : real_of(range_->first) > real_of(range_->second)) {
            between->fail("the lower end must come first in " + between->dump());
        }
        const auto shown = [&](const Bytes& end) {
            return integral ? integer_text(integer(end)) : fmt::format("{:.9g}", real_of(end));
        };
        wanted_ = equals != nullptr
                      ? "be " + shown(range_->first)
                      : fmt::format("be between {} and {}", shown(range_->first), shown(range_->second));
        if (mask_) wanted_ += fmt::format(" under the mask 0x{:X}", *mask_);
    }

    [[nodiscard]] Wide integer(const Bytes& bytes) const {
        return integer_of(bytes, type.kind == Kind::integer && !mask_);
    }

    void mismatch(const std::string& wanted, const std::string& found, Dialogue::Line& line) const {
        line.fail(fmt::format("expected {} to {}, but it {}", subject_, wanted, found));
    }

    void judge_bytes(Bytes data, Dialogue::Line& line) const {
        while (type.kind == Kind::text && !data.empty() && data.back() == 0) data.pop_back();
        const std::string shown =
            type.kind == Kind::text ? std::string(data.begin(), data.end()) : hex_text(data);
        if (bytes_ && *bytes_ != data) return mismatch(wanted_, "is " + in_quotes(shown), line);
        line.succeed(shown);
    }

    void judge_real(double value, Dialogue::Line& line) const {
        if (range_ && !(value >= real_of(range_->first) && value <= real_of(range_->second))) {
            return mismatch(wanted_, fmt::format("is {:.9g}", value), line);
        }
        line.succeed(value);
    }

    void judge_integer(Bytes data, Dialogue::Line& line) const {
        // A reply wider than its type counts as that type if nothing is lost by it.
        while (type.size > 0 && data.size() > type.size && data.back() == 0) data.pop_back();
        const Wide value = integer(data);
        const Wide compared = mask_ ? value & *mask_ : value;
        if (range_ && (compared < integer(range_->first) || compared > integer(range_->second))) {
            return mismatch(wanted_, "is " + integer_text(value), line);
        }
        line.succeed(value < 0 ? Json{static_cast<std::int64_t>(value)}
                               : Json{static_cast<std::uint64_t>(value)});
    }

    std::string subject_;
    std::string wanted_;
    bool reads_ = false;
    bool wants_abort_ = false;
    std::optional<std::uint32_t> abort_code_;
    std::optional<Wide> mask_;
    std::optional<std::pair<Bytes, Bytes>> range_;
    std::optional<Bytes> bytes_;
};

Action read_transfer(const Json& step, Stage& stage) {
    const bool writes = step.find("sdo_write") != nullptr;
    const int node = stage.world().node(step.at("node"));
    const auto demand = std::make_shared<const Demand>(step, writes ? "sdo_write" : "sdo_read", node);
    const auto download = writes ? std::optional{demand->type.encode(step.at("value"))} : std::nullopt;
    return dialogue_action(step, stage, 1s, [node, demand, download] {
        return std::make_unique<SdoClient>(
            node, demand->object, download,
            [demand](const SdoClient::Result& result, Dialogue::Line& line) { demand->judge(result, line); });
    });
}

}  // namespace

std::vector<Verb> sdo_verbs() {
    const std::vector<std::string> types = names_of(ValueType::all());
    const Key node{"node", Type::node, "a number or an island's name", true};
    const Key abort{"abort", Type::any, "the abort code expected, or true for any"};
    const Key within{"within", Type::duration, "how long the transfer may take; default 1s"};
    return {
        {{"sdo_write", Type::text, "Write an object by SDO"},
         R"({"sdo_write": "1017:00", "node": 5, "type": "u16", "value": 100})",
         {node,
          {"type", Type::choice, "the value's type: " + listed(types), true, types},
          {"value", Type::any, "what to write", true},
          abort,
          within},
         {"node", "type", "value"},
         read_transfer},
        {{"sdo_read", Type::text, "Read an object by SDO"},
         R"({"sdo_read": "1018:01", "node": 5})",
         {node,
          {"type", Type::choice, "the value's type; default unsigned, of whatever size comes", false, types},
          {"equals", Type::any, "the value expected"},
          {"between", Type::pair, "the range expected, both ends included"},
          {"mask", Type::integer, "the bits to compare"},
          abort,
          within},
         {"node", "type"},
         read_transfer},
    };
}

}  // namespace canisle
