// Runs a command so that none of its processes can outlive us.
//
// The command is the child of a keeper, a small process in a session of its own that adopts every orphan
// below it. When our end of the line to the keeper closes, for whatever reason, our own SIGKILL included,
// the keeper ends them all. Only a SIGKILL to the keeper itself lets grandchildren escape.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "vcan/io/descriptor.hpp"

namespace canisle::vcan {

struct Command {
    std::vector<std::string> words;
    std::vector<std::pair<std::string, std::string>> environment;  // on top of ours
};

class Keeper {
public:
    // Standard output and error go to `output`; standard input is empty. Throws EnvironmentError.
    Keeper(const Command& command, int output);

    // Ends all its processes and waits for that: SIGTERM first and SIGKILL a second later.
    ~Keeper();

    // Makes that SIGKILL at once.
    void be_abrupt();

    // Readable once the command has ended.
    [[nodiscard]] int descriptor() const { return line_.get(); }

    // As waitpid() gives it.
    std::optional<int> take_status();

private:
    void dismiss();

    Descriptor line_;
    pid_t process_ = -1;
};

}  // namespace canisle::vcan
