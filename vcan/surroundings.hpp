// All that the options attach to a run, opened in order and closed in reverse.
#pragma once

#include "sim/scenario/outside.hpp"
#include "vcan/control_server.hpp"
#include "vcan/io/signals.hpp"
#include "vcan/ports/attachments.hpp"
#include "vcan/process/master.hpp"

namespace canisle::vcan {

struct Surroundings {
    Surroundings(const OutsideOptions& options, Inside& inside, const Pacer* pacer);

    // Writes what is due, ends the master, and returns what was lost.
    std::vector<std::string> finish();

    // Something outside could still bring an event.
    [[nodiscard]] bool is_alive() const { return has_ways_in || control || (master && master->running()); }

    Loop loop;
    signals::Waker waker{loop};
    Hub hub;
    std::vector<std::unique_ptr<Attachment>> attachments;
    std::optional<ControlServer> control;
    std::optional<Master> master;
    std::optional<std::string> preloaded_interface;
    bool has_ways_in = false;
};

}  // namespace canisle::vcan
