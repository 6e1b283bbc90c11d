// Carries out the commands of the manual's "Commands - CAN Bus Controller", one after another.
#pragma once

#include "models/br2003/command_frame.hpp"
#include "models/br2003/configuration_memory.hpp"
#include "models/br2003/input_objects.hpp"

namespace canisle::br2003 {

class Commands {
public:
    // The parts of the firmware that commands act on.
    struct Firmware {
        Island& island;
        const Rack& rack;
        Parameters& active;
        const ObjectPlan& plan;
        const bool& commands_only;  // no output can be set, and no input read
        ConfigurationMemory& memory;
        const Alarms& alarms;
        Backplane& backplane;
        InputObjects& inputs;
        std::function<void()> parameters_changed;
        std::function<void()> word_written;
        std::function<void()> restart;
        std::function<void(int)> set_node;
    };

    explicit Commands(Firmware firmware);

    // The buffer of command 11 begins as a copy of the active parameters.
    void start();
    void stop();

    void receive(const Frame& frame);

    // The background work of command 13 has ended.
    void report_stored(bool succeeded);

    [[nodiscard]] bool has_unactivated_parameters() const { return unactivated_; }

private:
    // The response's data, or an error.
    struct Outcome {
        Outcome(std::uint32_t value) : data(value) {}
        Outcome(Error error) : data(error.data()), failed(true) {}

        std::uint32_t data;
        bool failed = false;
    };

    void answer_next();
    Outcome carry_out(const CommandFrame& request);
    Outcome change_parameters(const CommandFrame& request);
    [[nodiscard]] Outcome read_status(const CommandFrame& request) const;
    [[nodiscard]] Outcome read_module(const CommandFrame& request) const;
    [[nodiscard]] Outcome read_outputs(const CommandFrame& request) const;
    [[nodiscard]] Outcome read_parameter(const CommandFrame& request) const;
    Outcome read_inputs(const CommandFrame& request);
    Outcome write_word(const CommandFrame& request);
    Outcome set_entries(const CommandFrame& request, P number, std::uint32_t value);

    Firmware firmware_;
    Duration command_time_;
    std::size_t most_waiting_;
    bool running_ = false;
    Parameters buffer_;
    bool unactivated_ = false;
    Ring<CommandFrame> waiting_;
    Timer working_;
};

}  // namespace canisle::br2003
