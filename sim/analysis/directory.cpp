#include "sim/analysis/directory.hpp"

namespace canisle {

namespace {
constexpr std::size_t standard_ids = Frame::last_standard_id + 1;
}

bool speaks_canopen(const Island& island) {
    return island.head().model().controller.protocol == ControllerSpec::Protocol::canopen;
}

// The extra list, which stays empty, stands for all 29-bit identifiers.
Directory::Directory(const std::vector<std::unique_ptr<Island>>& islands, Cable& cable)
    : islands_(islands),
      by_id_(standard_ids + 1),
      ids_of_island_(islands.size()),
      is_stale_(islands.size()),
      is_routine_(standard_ids) {
    watches_.push_back(cable.frames.subscribe([this](const FrameEvent& event) { note(event); }));
    for (std::size_t i = 0; i < islands.size(); ++i) {
        mark_stale(i);
        watches_.push_back(
            islands[i]->own_signals().terminal("state").on_change([this, i] { mark_stale(i); }));
    }
}

void Directory::mark_stale(std::size_t island) {
    if (is_stale_[island]) return;
    is_stale_[island] = true;
    stale_.push_back(island);
}

void Directory::note(const FrameEvent& event) {
    const Frame& frame = event.frame;
    if (event.sender->position() == 0 || frame.extended || is_routine_[frame.id]) return;
    const std::size_t island = event.sender->position() - 1;
    const bool answers_a_read =
        (frame.id & 0x780) == 0x580 && frame.data[0] >> 5 == 2 && speaks_canopen(*islands_[island]);
    if (!answers_a_read) mark_stale(island);
}

const std::vector<Directory::Entry>& Directory::users_of(const Frame& frame) {
    for (const std::size_t index : stale_) {
        Island* island = islands_[index].get();
        for (const std::uint32_t id : ids_of_island_[index]) {
            std::erase_if(by_id_[id], [&](const Entry& entry) { return entry.island == island; });
            if (by_id_[id].empty()) is_routine_[id] = false;
        }
        ids_of_island_[index].clear();
        for (Identifier& use : island->controller().identifiers()) {
            if (use.id >= standard_ids) continue;
            using Kind = Identifier::Kind;
            if (use.sends)
                is_routine_[use.id] = use.kind == Kind::process_data || use.kind == Kind::guarding ||
                                      use.kind == Kind::emergency;
            ids_of_island_[index].push_back(use.id);
            std::vector<Entry>& users = by_id_[use.id];
            users.push_back({island, std::move(use)});
        }
        is_stale_[index] = false;
    }
    stale_.clear();
    return by_id_[frame.extended ? standard_ids : frame.id];
}

Island* Directory::canopen_node(int node) const {
    for (const auto& island : islands_) {
        if (island->node() == node && speaks_canopen(*island)) return island.get();
    }
    return nullptr;
}

}  // namespace canisle
