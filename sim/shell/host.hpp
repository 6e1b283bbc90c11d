#pragma once

#include "sim/scenario/simulation.hpp"

namespace canisle::shell {

// All that the shell needs of the world around a simulation, so that it knows no terminal, file or socket.
class Host {
public:
    virtual ~Host() = default;

    virtual Simulation& simulation() = 0;

    // As Outside::run.
    virtual Outside::Stop run(const std::function<bool()>& done) = 0;

    // Replaces the simulation by the same one at time 0.
    virtual void restart() = 0;

    // Something outside takes part, so the run cannot be repeated.
    [[nodiscard]] virtual bool is_attached() const { return false; }
    [[nodiscard]] virtual bool has_colour() const { return false; }

    virtual void print(std::string_view text) = 0;
    virtual void write_file(const std::string& path, const std::string& content) = 0;
};

}  // namespace canisle::shell
