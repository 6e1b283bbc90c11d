#include "sim/output/output_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "sim/input/error.hpp"

namespace canisle {

OutputFile::OutputFile(std::string path, bool live)
    : path_(std::move(path)),
      live_(live),
      descriptor_(open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0) fail();
}

OutputFile::~OutputFile() {
    try {
        flush();
    } catch (const EnvironmentError&) {
        // Records are left over only while another error is already on its way to the user.
    }
    close(descriptor_);
}

void OutputFile::fail() const {
    throw EnvironmentError("cannot write " + path_ + ": " + std::strerror(errno));
}

void OutputFile::write(std::string_view record) {
    waiting_ += record;
    if (live_ || waiting_.size() >= 65536) flush();
}

void OutputFile::flush() {
    for (std::size_t done = 0; done < waiting_.size();) {
        const ssize_t count = ::write(descriptor_, waiting_.data() + done, waiting_.size() - done);
        if (count < 0 && errno == EINTR) continue;
        if (count < 0) {
            waiting_.clear();
            fail();
        }
        done += static_cast<std::size_t>(count);
    }
    waiting_.clear();
}

}  // namespace canisle
