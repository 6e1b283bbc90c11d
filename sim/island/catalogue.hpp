// Each model is declared once, here. Validation, `canisle models`, the schema and completion come from it.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "sim/island/controller.hpp"
#include "sim/island/dialogue.hpp"
#include "sim/island/options.hpp"
#include "sim/island/terminals.hpp"

namespace canisle {

class Island;

// A fault that only this model has. Those of all models follow from its kind, protocol and terminals.
struct ModelFault {
    std::string name;
    std::string help;
    std::vector<OptionSpec> keys{};
};

// What only a bus controller has.
struct ControllerSpec {
    enum class Protocol : std::uint8_t { canopen, cal };

    Protocol protocol = Protocol::canopen;

    // What the switches can show. If the device cannot use one of these, it warns while it is built.
    int first_node = 1;
    int last_node = 127;

    std::vector<int> bit_rates{};   // that it can be set to
    std::vector<int> searchable{};  // that "auto" can find; empty if it cannot search

    double nominal_volts = 24;
    double least_volts = 18;  // below this for longer than `ride_through`, it is off
    Duration ride_through{};

    std::vector<TerminalSpec> leds{};  // ISLAND.led.NAME

    // Keys of the island itself that are read as options, such as "eds".
    std::vector<std::string> island_keys{};

    std::function<std::unique_ptr<Controller>(Island&)> build{};
};

struct ModelSpec {
    enum class Kind : std::uint8_t {
        controller,
        module,
        submodule,   // goes into a module's own slots
        unsupported  // exists, but naming it is an error; `summary` says why
    };

    std::string name;
    std::vector<std::string> aliases{};  // order numbers
    std::string family;                  // a rack takes modules of its controller's family only
    Kind kind = Kind::module;
    std::string summary;
    std::vector<TerminalSpec> terminals{};  // a controller's are slot 0
    std::vector<OptionSpec> options{};
    std::vector<ModelFault> faults{};

    // Figures from the manual that are worth showing: {"Input delay", "3 ms"}.
    std::vector<std::pair<std::string, std::string>> figures{};

    std::size_t slots = 0;  // how many entries its "modules" may have
    ControllerSpec controller{};
};

// Puts into words the frames of a protocol that is not CANopen, with no island at hand.
struct ProtocolDecoder {
    std::string name;

    // Whether this frame gives away that a log holds the protocol.
    std::function<bool(const Frame&)> is_telltale;

    // Empty for a frame that it does not know.
    std::function<std::string(const Frame&)> describe;

    // The rule of the master's that this frame shows to be broken, and at which node.
    struct Breach {
        const char* rule;
        int node;
    };
    std::function<std::optional<Breach>(const Frame&)> breach;
};

class Catalogue {
public:
    void add(ModelSpec model);

    // `names` are the model's name and aliases. It is declared only when needed, which shortens start-up.
    void add(std::vector<std::string> names, std::function<ModelSpec()> declare);

    void add(DialogueVerb verb) { verbs_.push_back(std::move(verb)); }
    void add(ProtocolDecoder decoder) { decoders_.push_back(std::move(decoder)); }

    // Case, spaces and hyphens do not matter. Throws InputError with the nearest name.
    [[nodiscard]] const ModelSpec& find(std::string_view name, const Location& where = {}) const;

    [[nodiscard]] const std::deque<ModelSpec>& models() const;
    [[nodiscard]] const std::vector<DialogueVerb>& verbs() const { return verbs_; }
    [[nodiscard]] const std::vector<ProtocolDecoder>& decoders() const { return decoders_; }

private:
    const ModelSpec& declared(std::size_t index) const;

    mutable std::deque<ModelSpec> models_;
    mutable std::vector<std::function<ModelSpec()>> undeclared_;  // by position in `models_`
    std::vector<std::pair<std::string, std::size_t>> spellings_;
    std::vector<DialogueVerb> verbs_;
    std::vector<ProtocolDecoder> decoders_;
};

std::string_view to_text(ModelSpec::Kind kind);

}  // namespace canisle
