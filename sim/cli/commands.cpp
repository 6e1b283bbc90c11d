#include "sim/cli/commands.hpp"

#include <csignal>

#include "sim/cli/console.hpp"

namespace canisle {

namespace {

int dispatch(const Invocation& invocation) {
    const Arguments& arguments = invocation.arguments;
    if (!arguments.help.empty()) {
        console::print(arguments.help);
        return exit_status::passed;
    }
    if (arguments.command == "shell") return shell_command(invocation);
    if (arguments.command == "check") return check_command(invocation);
    if (arguments.command == "models") return models_command(invocation);
    if (arguments.command == "eds") return eds_command(invocation);
    if (arguments.command == "schema") return schema_command(invocation);
    if (arguments.command == "decode") return decode_command(invocation);
    return run_command(invocation);
}

}  // namespace

int run_program(const std::vector<std::string>& words, const Catalogue& catalogue,
                const OutsideFactory& open_outside) {
    // Past a limit on file size, let the write fail so that it can be reported.
    std::signal(SIGXFSZ, [](int) {});
    try {
        const Arguments arguments = parse_arguments(words);
        const int status = dispatch({arguments, catalogue, open_outside});
        console::flush();
        return status;
    } catch (const InputError& error) {
        console::error(error.what());
        return exit_status::bad_input;
    } catch (const EnvironmentError& error) {
        console::error(error.what());
        return exit_status::broken_surroundings;
    } catch (const std::bad_alloc&) {
        console::error("out of memory");
        return exit_status::broken_surroundings;
    }
}

}  // namespace canisle
