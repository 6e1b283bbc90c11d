// canisle shell, and run --debug.
#include "sim/cli/debugger.hpp"

#include <fmt/core.h>

#include "sim/cli/console.hpp"
#include "sim/cli/inputs.hpp"
#include "sim/input/text_file.hpp"
#include "sim/shell/terminal.hpp"

namespace canisle {

namespace {

class SessionHost final : public shell::Host {
public:
    SessionHost(const Invocation& invocation, const Run& run, const Document& document,
                std::unique_ptr<Session>& session)
        : invocation_(invocation), run_(run), document_(document), session_(session) {}

    Simulation& simulation() override { return session_->simulation(); }
    Outside::Stop run(const std::function<bool()>& done) override {
        return session_->outside().run(done, false);
    }

    // The traces are written anew and the state folder is wound back, so both tell only of what still holds.
    void restart() override {
        const Session::Memories memories = session_->first_memories();
        session_->finish(Outside::Stop::done);
        session_.reset();
        try {
            session_ = std::make_unique<Session>(invocation_, run_, document_, &memories);
        } catch (const InputError& error) {
            throw EnvironmentError(std::string{"cannot play the session again: "} + error.what());
        }
    }

    [[nodiscard]] bool is_attached() const override { return invocation_.arguments.attached; }
    [[nodiscard]] bool has_colour() const override { return console::has_colour(); }

    void print(std::string_view text) override {
        console::print(text);
        if (is_attached()) console::flush();
    }

    void write_file(const std::string& path, const std::string& content) override {
        if (is_input_of(document_, path))
            throw InputError(path +
                             " is the scenario itself or a file that it reads; save under another name");
        write_file_atomically(path, content);
    }

private:
    const Invocation& invocation_;
    const Run& run_;
    const Document& document_;
    std::unique_ptr<Session>& session_;
};

}  // namespace

bool debug(const Invocation& invocation, const Run& run, const Document& document,
           std::unique_ptr<Session>& session) {
    SessionHost host{invocation, run, document, session};
    shell::Interpreter interpreter{host};
    shell::converse(interpreter,
                    invocation.arguments.debug
                        ? "The run stands at its failure; `show` draws the racks, and `back 100ms` goes back."
                        : document.name);
    return interpreter.has_failed();
}

int shell_command(const Invocation& invocation) {
    const std::vector<Run> runs = plan_runs(invocation.arguments);
    if (runs.size() != 1) throw InputError("shell takes one scenario, not a folder of them");
    const auto loaded = runs.front().load(invocation.arguments);
    const Document& document = *loaded;
    check_variables_are_used(invocation.arguments, document.variables);
    check_outputs_spare_inputs(invocation.arguments, runs);
    std::optional<Report> report;
    if (invocation.arguments.report) report.emplace(*invocation.arguments.report);
    auto session = std::make_unique<Session>(invocation, runs.front(), document);
    const bool has_failed = debug(invocation, runs.front(), document, session);
    const Verdict verdict = session->finish(Outside::Stop::done);
    for (const std::string& note : verdict.notes) console::say(note);
    if (report) {
        report->add(verdict, session->take_recording());
        report->close();
    }
    return has_failed ? exit_status::failed : exit_status::passed;
}

}  // namespace canisle
