// canisle check and canisle eds: what a scenario's islands are, without running it.
#include <fmt/core.h>

#include "sim/cli/campaign.hpp"
#include "sim/cli/commands.hpp"
#include "sim/cli/console.hpp"
#include "sim/output/state_folder.hpp"
#include "sim/output/verdict_text.hpp"
#include "sim/scenario/simulation.hpp"

namespace canisle {

namespace {

using Rows = std::vector<std::vector<std::string>>;

// Whether `next` is the channel after `name`, as "a.1.di8" is after "a.1.di7".
bool follows(const std::string& name, const std::string& next) {
    const std::size_t digits = name.find_last_not_of("0123456789") + 1;
    const auto number = parse_integer(name.substr(digits));
    return number && next == name.substr(0, digits) + std::to_string(static_cast<std::int64_t>(*number) + 1);
}

std::string place_text(int first_bit, int bits) {
    const int last_bit = first_bit + bits - 1;
    if (first_bit % 8 == 0 && bits % 8 == 0) {
        return bits == 8 ? fmt::format("byte {}", first_bit / 8)
                         : fmt::format("bytes {}-{}", first_bit / 8, last_bit / 8);
    }
    if (bits == 1) return fmt::format("byte {} bit {}", first_bit / 8, first_bit % 8);
    if (first_bit / 8 == last_bit / 8)
        return fmt::format("byte {} bits {}-{}", first_bit / 8, first_bit % 8, last_bit % 8);
    return fmt::format("byte {} bit {} to byte {} bit {}", first_bit / 8, first_bit % 8, last_bit / 8,
                       last_bit % 8);
}

// Neighbouring channels within a byte share a row.
void add_fields(const std::vector<ProcessField>& fields, Rows& rows) {
    for (std::size_t first = 0, last = 0; first < fields.size(); first = ++last) {
        const ProcessField& field = fields[first];
        while (field.bits == 1 && last + 1 < fields.size() && fields[last + 1].bits == 1 &&
               fields[last + 1].first_bit == fields[last].first_bit + 1 &&
               fields[last + 1].first_bit % 8 != 0 && follows(fields[last].name, fields[last + 1].name)) {
            ++last;
        }
        const int count = static_cast<int>(last - first) + 1;
        const std::string place = field.bits == 1 && count == 8
                                      ? fmt::format("byte {} bits 0-7", field.first_bit / 8)
                                      : place_text(field.first_bit, count * field.bits);
        rows.push_back(
            {"", "", "  " + place,
             field.name +
                 (count > 1 ? " to " + fields[last].name.substr(fields[last].name.rfind('.') + 1) : "") +
                 (field.is_signed ? ", signed" : "") +
                 (field.big_endian && field.bits > 8 ? ", high byte first" : "")});
    }
}

std::string island_text(const Island& island) {
    std::vector<std::string> modules;
    for (const auto& module : island.head().modules())
        modules.push_back(module ? module->model().name : "an empty slot");
    Rows rows;
    for (const Identifier& use : island.controller().identifiers()) {
        rows.push_back(
            {fmt::format("{:03X}", use.id), use.sends ? "sends" : "receives", use.name,
             use.length < 0 ? "" : fmt::format("{} byte{}", use.length, use.length == 1 ? "" : "s")});
        add_fields(use.fields, rows);
    }
    return fmt::format(
               "\n{}: {}, node {}, {}{}\n", island.name(), island.head().model().name, island.node(),
               island.bit_rate() ? fmt::format("{} bit/s", *island.bit_rate()) : "searching for the bit rate",
               modules.empty() ? "" : ", with " + listed(modules, "and")) +
           console::table(rows);
}

// Some controllers make their dictionary only as they boot. The SYNCs are for one that searches the bit rate.
void boot(Island& island, World& world) {
    for (const auto& other : world.islands()) other->set_power_lost(other.get() != &island);
    island.own_signals().terminal("supply").set(volts(island.head().model().controller.nominal_volts));
    while (world.now() < 10min &&
           (island.state() == NodeState::off || island.state() == NodeState::booting)) {
        if (!island.bit_rate()) world.master().send(Frame{0x80});
        world.scheduler().run_for(100ms);
    }
}

}  // namespace

int check_command(const Invocation& invocation) {
    const Arguments& arguments = invocation.arguments;
    const std::vector<Run> runs = plan_runs(arguments);
    std::set<std::string> variables;
    int status = exit_status::passed;
    for (const Run& run : runs) {
        try {
            const auto loaded = run.load(arguments);
            const Document& document = *loaded;
            variables.insert(document.variables.begin(), document.variables.end());
            Simulation simulation{
                invocation.catalogue, document, {.seed = run.seed(arguments), .warn = console::warning}};
            console::print(fmt::format("{}{}: ok\n", printable(run.path),
                                       run.swept.empty() ? "" : " [" + run.variant() + "]"));
            if (!run.is_only_one && !arguments.verbose) continue;
            for (const auto& island : simulation.world().islands()) console::print(island_text(*island));
        } catch (const InputError& error) {
            console::error(error.what());
            status = exit_status::bad_input;
        }
    }
    if (status == exit_status::passed) check_variables_are_used(arguments, variables);
    return status;
}

int eds_command(const Invocation& invocation) {
    const Arguments& arguments = invocation.arguments;
    const Document document = Document::load(arguments.operands[0], arguments.settings);
    check_variables_are_used(arguments, document.variables);
    World world{invocation.catalogue, document, std::nullopt, console::warning};
    Island& island = world.island(arguments.operands[1]);
    std::optional<StateFolder> state;
    if (arguments.state) state.emplace(*arguments.state, world);
    boot(island, world);
    const std::optional<std::string> sheet = island.controller().data_sheet(arguments.dcf);
    if (!sheet) {
        throw InputError(
            fmt::format("{} is a {}, which speaks CAL, not CANopen, and so has no EDS. `canisle check {}` "
                        "shows its identifiers and process image",
                        island.name(), island.head().model().name, document.path));
    }
    console::print(*sheet);
    return exit_status::passed;
}

}  // namespace canisle
