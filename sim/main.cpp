// The one place where the simulator, the hardware models and the outside world meet.
#include "models/catalogue.hpp"
#include "sim/cli/commands.hpp"
#include "vcan/open.hpp"

int main(int argc, char** argv) {
    return canisle::run_program({argv, argv + argc}, canisle::make_catalogue(), canisle::vcan::open);
}
