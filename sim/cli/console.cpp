#include "sim/cli/console.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "sim/input/error.hpp"
#include "sim/input/words.hpp"
#include "sim/output/verdict_text.hpp"

namespace canisle::console {

namespace {

bool progress_shown = false;

bool is_capable_terminal(int descriptor) {
    const char* terminal = std::getenv("TERM");
    return isatty(descriptor) != 0 && (terminal == nullptr || std::string_view{terminal} != "dumb");
}

void wipe_progress() {
    if (progress_shown) std::fputs("\r\033[K", stderr);
    progress_shown = false;
}

void tell(std::string_view prefix, std::string_view text) {
    wipe_progress();
    std::fflush(stdout);
    std::string lines{prefix};
    for (const std::string_view line : split(text, '\n')) lines += printable(line) + '\n';
    std::fputs(lines.c_str(), stderr);
}

std::size_t width_of(const std::string& text) {
    return std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xC0) != 0x80; });
}

}  // namespace

void print(std::string_view text) {
    wipe_progress();
    std::fwrite(text.data(), 1, text.size(), stdout);
}

void flush() {
    if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
    throw EnvironmentError(std::string{"cannot write to standard output: "} + std::strerror(errno));
}

void say(std::string_view text) { tell("canisle: ", text); }
void warning(std::string_view text) { tell("canisle: warning: ", text); }
void error(std::string_view text) { tell("canisle: error: ", text); }

void progress(std::string_view text) {
    if (!is_capable_terminal(STDERR_FILENO)) return;
    std::fflush(stdout);
    wipe_progress();
    std::fwrite(text.data(), 1, text.size(), stderr);
    progress_shown = true;
}

bool has_colour() {
    const char* no_colour = std::getenv("NO_COLOR");
    return is_capable_terminal(STDOUT_FILENO) && (no_colour == nullptr || *no_colour == 0);
}

std::string table(const std::vector<std::vector<std::string>>& rows, std::string_view indent) {
    std::vector<std::size_t> widths;
    for (const auto& row : rows) {
        widths.resize(std::max(widths.size(), row.size()));
        for (std::size_t i = 0; i + 1 < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
    }
    std::string text;
    for (const auto& row : rows) {
        std::string line{indent};
        for (std::size_t i = 0; i < row.size(); ++i) {
            line += printable(row[i]);
            if (i + 1 < row.size()) line.append(widths[i] - width_of(row[i]) + 2, ' ');
        }
        text += line.erase(line.find_last_not_of(' ') + 1) + '\n';
    }
    return text;
}

}  // namespace canisle::console
