#include "sim/input/text_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <iconv.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <optional>
#include <utility>

#include "sim/input/words.hpp"

namespace canisle {

namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string_view bytes, const char* from) {
    iconv_t converter = iconv_open("UTF-8", from);
    if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
    std::string result;
    char* input = const_cast<char*>(bytes.data());
    std::size_t input_left = bytes.size();
    bool valid = true;
    while (valid && input_left > 0) {
        char chunk[16384];
        char* output = chunk;
        std::size_t room = sizeof chunk;
        valid = iconv(converter, &input, &input_left, &output, &room) != SIZE_MAX || errno == E2BIG;
        result.append(chunk, output);
    }
    iconv_close(converter);
    return valid ? std::optional{std::move(result)} : std::nullopt;
}

// Without a mark, the zero bytes of the first character tell: all our formats begin with ASCII.
const char* wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
    if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
    if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
    if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
    if (bytes.size() < 4) return nullptr;
    if (bytes.substr(1, 3) == "\0\0\0"sv) return "UTF-32LE";
    if (bytes[1] == 0) return "UTF-16LE";
    return bytes[0] == 0 ? "UTF-16BE" : nullptr;
}

// The five bytes that Windows-1252 leaves out are control characters, as in Latin-1.
const std::string& western_letter(char byte) {
    static const std::vector<std::string> letters = [] {
        std::vector<std::string> all;
        for (int code = 0x80; code <= 0xFF; ++code) {
            const std::string one(1, static_cast<char>(code));
            all.push_back(convert(one, "WINDOWS-1252").value_or("\xC2" + one));
        }
        return all;
    }();
    return letters[byte & 0x7F];
}

// An editor with another encoding may have put single bytes into UTF-8, so each is judged alone.
std::string to_utf8(std::string_view bytes, Location where, const Warn& warn) {
    if (const char* encoding = wide_encoding(bytes)) {
        if (auto text = convert(bytes, encoding)) return *std::move(text);
        throw InputError(where, fmt::format("begins like {} text, but is damaged or not text", encoding));
    }
    std::string text;
    text.reserve(bytes.size());
    int strays_in_a_row = 0;
    bool warned = !warn;
    for (std::size_t length = 0; !bytes.empty(); bytes.remove_prefix(std::max<std::size_t>(1, length))) {
        length = utf8_length(bytes);
        text += length > 0 ? bytes.substr(0, length) : std::string_view{western_letter(bytes[0])};
        strays_in_a_row = length == 0 ? strays_in_a_row + 1 : length == 1 ? 0 : strays_in_a_row;
        // Western words rarely have three accented letters in a row; Cyrillic, Greek and Asian ones do.
        if (strays_in_a_row < 3 || std::exchange(warned, true)) continue;
        where.line = static_cast<int>(std::count(text.begin(), text.end(), '\n')) + 1;
        warn(
            where.prefixed("this is not UTF-8, and is read as Windows-1252; if its letters come out wrong, "
                           "save it as UTF-8"));
    }
    return text;
}

}  // namespace

std::size_t utf8_length(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text[0]);
    if (lead < 0x80) return 1;
    const std::size_t length = lead >= 0xF8 ? 0 : lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : lead >= 0xC0 ? 2 : 0;
    if (length == 0 || text.size() < length) return 0;
    std::uint32_t code = lead & (0x7FU >> length);
    for (std::size_t i = 1; i < length; ++i) {
        if ((text[i] & 0xC0) != 0x80) return 0;
        code = (code << 6) | (text[i] & 0x3F);
    }
    constexpr std::uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    return code >= least[length] && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length : 0;
}

std::string decode_text(std::string_view bytes, const Location& where, const Warn& warn) {
    std::string text = to_utf8(bytes, where, warn);
    std::size_t kept = 0;
    std::size_t next = 0;
    while (text.compare(next, 3, "\xEF\xBB\xBF") == 0) next += 3;
    for (; next < text.size(); ++next) {
        if (text[next] != '\r') {
            text[kept++] = text[next];
        } else if (text[next + 1] != '\n') {
            text[kept++] = '\n';
        }
    }
    text.resize(kept);
    // DOS editors end a file with Ctrl-Z.
    if (text.ends_with('\x1A')) text.pop_back();
    return text;
}

std::string read_text_file(const std::string& path, const Location& named_at, std::size_t largest,
                           const Warn& warn) {
    const auto unreadable = [&] {
        return InputError(named_at, fmt::format("cannot read {}: {}", path, std::strerror(errno)));
    };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file{std::fopen(path.c_str(), "rbe"), std::fclose};
    if (!file) throw unreadable();
    std::string bytes;
    char chunk[65536];
    while (const std::size_t count = std::fread(chunk, 1, sizeof chunk, file.get())) {
        bytes.append(chunk, count);
        if (bytes.size() > largest) {
            throw InputError(Location::in(path),
                             fmt::format("is larger than the limit of {} MiB", largest >> 20));
        }
    }
    if (std::ferror(file.get()) != 0) throw unreadable();
    return decode_text(bytes, Location::in(path), warn);
}

void write_file_atomically(const std::string& path, std::string_view content) {
    const std::string draft = fmt::format("{}.{}.part", path, getpid());
    std::FILE* file = std::fopen(draft.c_str(), "wbe");
    bool written = file != nullptr &&
                   std::fwrite(content.data(), 1, content.size(), file) == content.size() &&
                   std::fflush(file) == 0 && fsync(fileno(file)) == 0;
    int cause = errno;
    if (file != nullptr) std::fclose(file);
    if (written && std::rename(draft.c_str(), path.c_str()) != 0) {
        written = false;
        cause = errno;
    }
    if (written) return;
    std::remove(draft.c_str());
    throw EnvironmentError(fmt::format("cannot write {}: {}", path, std::strerror(cause)));
}

std::string path_beside(const Location& named_at, const std::string& path) {
    if (path.starts_with('/') || !named_at.file) return path;
    std::string relative = path;
    std::replace(relative.begin(), relative.end(), '\\', '/');
    return named_at.file->substr(0, named_at.file->rfind('/') + 1) + relative;
}

}  // namespace canisle
