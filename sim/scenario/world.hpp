// The hardware of one scenario, and the names that users call it by.
#pragma once

#include <map>
#include <memory>
#include <optional>

#include "sim/can/master_end.hpp"
#include "sim/field/plant.hpp"
#include "sim/island/island.hpp"
#include "sim/scenario/document.hpp"

namespace canisle {

class World {
public:
    using Warn = std::function<void(const std::string&)>;

    // Throws InputError. `seed` outranks the scenario's own.
    World(const Catalogue& catalogue, const Document& document, std::optional<std::uint64_t> seed, Warn warn);
    ~World();

    [[nodiscard]] const Catalogue& catalogue() const { return catalogue_; }
    [[nodiscard]] std::uint64_t seed() const { return seed_; }
    [[nodiscard]] Time now() const { return scheduler_.now(); }
    Scheduler& scheduler() { return scheduler_; }
    Clock& clock() { return scheduler_.clock(); }
    Field& field() { return field_; }
    Cable& cable() { return cable_; }
    MasterEnd& master() { return master_; }
    Site& site() { return site_; }
    [[nodiscard]] const std::vector<std::unique_ptr<Island>>& islands() const { return islands_; }

    // Each of these throws an InputError with the nearest valid name.
    [[nodiscard]] Island& island(const Json& name) const;
    [[nodiscard]] Signal& signal(const Json& path) const;

    // A number, or an island's name.
    [[nodiscard]] int node(const Json& node, int least = 1) const;

    // "master", or an island's name.
    [[nodiscard]] Chip& chip(const Json& name);

    // What a path names: an island, one of its slots, or a signal with what it belongs to.
    struct Place {
        Island* island = nullptr;
        Slot* slot = nullptr;
        Signal* signal = nullptr;
    };
    [[nodiscard]] Place place(const Json& path) const;

    // The islands' signals in the order of the cable and the racks, then the master's and the plant's.
    [[nodiscard]] std::vector<Signal*> signals() const;

    // For plant blocks, which have signals under a name of their own.
    TerminalBlock& add_block(const std::string& name, const Location& where);
    void add_plant(std::unique_ptr<PlantBlock> block) { plant_.push_back(std::move(block)); }

private:
    const Catalogue& catalogue_;
    std::uint64_t seed_;
    Scheduler scheduler_;
    Field field_{scheduler_};
    Cable cable_;
    MasterEnd master_;
    Site site_;
    Subscription warnings_;
    std::vector<std::unique_ptr<Island>> islands_;
    std::map<std::string, Island*, std::less<>> islands_by_name_;
    std::map<std::string, TerminalBlock, std::less<>> blocks_;
    ChipSignals master_signals_;
    Subscription master_watch_;
    std::vector<std::unique_ptr<PlantBlock>> plant_;
};

}  // namespace canisle
