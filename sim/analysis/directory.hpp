#pragma once

#include <memory>
#include <vector>

#include "sim/island/island.hpp"

namespace canisle {

// Which island uses which identifier now. Asking a controller is slow, so it is asked again only after its
// state has changed or it has answered a request.
class Directory {
public:
    struct Entry {
        Island* island;
        Identifier use;
    };

    Directory(const std::vector<std::unique_ptr<Island>>& islands, Cable& cable);

    // Valid until the next event.
    const std::vector<Entry>& users_of(const Frame& frame);
    [[nodiscard]] const std::vector<std::unique_ptr<Island>>& islands() const { return islands_; }

    // Null if no CANopen island has that number.
    [[nodiscard]] Island* canopen_node(int node) const;

private:
    void note(const FrameEvent& event);
    void mark_stale(std::size_t island);

    const std::vector<std::unique_ptr<Island>>& islands_;
    std::vector<std::vector<Entry>> by_id_;
    std::vector<std::vector<std::uint32_t>> ids_of_island_;
    std::vector<std::size_t> stale_;
    std::vector<bool> is_stale_;
    std::vector<bool> is_routine_;  // by identifier: traffic that changes no configuration
    std::vector<Subscription> watches_;
};

bool speaks_canopen(const Island& island);

}  // namespace canisle
