// Turns what happens into the lines of a .jsonl trace, in time order.
#pragma once

#include <map>

#include "sim/scenario/faults/board.hpp"

namespace canisle {

class Journal {
public:
    enum Topic : unsigned { frames = 1, signals = 2, faults = 4, errors = 8, mistakes = 16, everything = 31 };

    // Lines come without their newline.
    Journal(World& world, FaultBoard& board, unsigned topics, std::function<void(const std::string&)> write);

    // Writes a row of equal errors that is still open.
    void flush();

private:
    void write(const std::string& line);
    void write_frame(const FrameEvent& event);
    void write_error(const ErrorEvent& event);
    void write_signal(const Signal& signal);

    World& world_;
    std::function<void(const std::string&)> write_;
    std::optional<ErrorEvent> open_errors_;
    std::map<const Signal*, Timer> wave_ends_;
    std::vector<Subscription> watches_;
};

}  // namespace canisle
