#include "vcan/process/preloading.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <link.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <array>
#include <climits>
#include <cstring>

#include "sim/input/error.hpp"
#include "sim/input/words.hpp"
#include "vcan/preload/wire.hpp"

namespace canisle::vcan {

namespace {

constexpr const char* library_name = "libcanisle_preload.so";

std::string library_folder() {
    std::array<char, PATH_MAX> path{};
    const ssize_t size = readlink("/proc/self/exe", path.data(), path.size());
    std::string beside{path.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
    beside.erase(std::min(beside.rfind('/'), beside.size()));
    for (const std::string& folder : {beside, beside + "/../lib/canisle"}) {
        if (access((folder + '/' + library_name).c_str(), R_OK) == 0) return folder;
    }
    throw EnvironmentError(fmt::format(
        "--preload needs {0}, which is neither in {1} nor in {1}/../lib/canisle; keep it with the program",
        library_name, beside));
}

std::string variable(const char* name) {
    const char* const value = std::getenv(name);
    return value == nullptr ? "" : value;
}

// As execvp() finds it.
std::string find_program(const std::string& name) {
    if (name.find('/') != std::string::npos) return name;
    const std::string folders = variable("PATH");
    for (const std::string_view folder : split(folders, ':')) {
        std::string path = fmt::format("{}/{}", folder.empty() ? "." : folder, name);
        if (access(path.c_str(), X_OK) == 0) return path;
    }
    return {};
}

template <class Record>
bool read_at(const Descriptor& file, std::uint64_t offset, Record& record) {
    return pread(file.get(), &record, sizeof(record), static_cast<off_t>(offset)) == sizeof(record);
}

// Why the program would not load the library; empty if it would, or if we cannot tell.
std::string_view obstacle_in(const std::string& path) {
    struct stat status = {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return {};
    const Descriptor file{::open(path.c_str(), O_RDONLY | O_CLOEXEC)};
    ElfW(Ehdr) header{};
    const bool is_elf = read_at(file, 0, header) && std::memcmp(header.e_ident, ELFMAG, SELFMAG) == 0;
    if (file && !is_elf) return {};
    if ((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid()) return "is setuid";
    if ((status.st_mode & S_ISGID) != 0 && status.st_gid != getgid()) return "is setgid";
    if (getuid() != 0 && getxattr(path.c_str(), "security.capability", nullptr, 0) > 0)
        return "has file capabilities";
    if (!is_elf) return {};
    if (header.e_ident[EI_CLASS] != (sizeof(void*) == 8 ? ELFCLASS64 : ELFCLASS32))
        return "has another word size";
    for (std::uint64_t i = 0; i < header.e_phnum; ++i) {
        ElfW(Phdr) segment{};
        if (!read_at(file, header.e_phoff + i * header.e_phentsize, segment) || segment.p_type == PT_INTERP)
            return {};
    }
    return "is statically linked";
}

}  // namespace

void add_preload(Command& command, const std::string& interface, const std::string& address) {
    const std::string& program = command.words.front();
    if (const std::string_view obstacle = obstacle_in(find_program(program)); !obstacle.empty()) {
        throw EnvironmentError(
            fmt::format("--preload cannot reach {}, which {}; attach it with --listen, --pty or --vcan "
                        "instead (if it only starts the real master, put \"env\" in front of it)",
                        in_quotes(program), obstacle));
    }
    const auto put_first = [&](const char* name, const std::string& value) {
        const std::string before = variable(name);
        command.environment.emplace_back(name, before.empty() ? value : value + ':' + before);
    };

    // LD_PRELOAD splits at blanks, and the search path does not. Both split at colons.
    const std::string folder = library_folder();
    if (folder.find(':') != std::string::npos)
        throw EnvironmentError(fmt::format(
            "--preload cannot load a library from {}; move canisle to a path without a colon", folder));
    const bool has_blank = folder.find(' ') != std::string::npos;
    if (has_blank) put_first("LD_LIBRARY_PATH", folder);
    put_first("LD_PRELOAD", has_blank ? library_name : folder + '/' + library_name);

    // AddressSanitizer wants to be loaded first, for the sake of malloc(), which we leave alone.
    put_first("ASAN_OPTIONS", "verify_asan_link_order=0");
    command.environment.emplace_back(preload::interface_variable, interface);
    command.environment.emplace_back(preload::address_variable, address);
}

}  // namespace canisle::vcan
