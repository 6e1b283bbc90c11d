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

#include "sim/input/words.hpp"

namespace canisle {

namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string_view bytes, const char* from, const char* to = "UTF-8") {
    iconv_t converter = iconv_open(to, from);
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

std::string to_utf8(std::string_view bytes, const Location& where) {
    if (const char* encoding = wide_encoding(bytes)) {
        if (auto text = convert(bytes, encoding)) return *std::move(text);
        throw InputError(where, fmt::format("begins like {} text, but is damaged or not text", encoding));
    }
    const bool ascii = std::all_of(bytes.begin(), bytes.end(), [](char byte) { return (byte & 0x80) == 0; });
    if (ascii || convert(bytes, "UTF-8", "UTF-16LE")) return std::string{bytes};
    if (bytes.starts_with("\xEF\xBB\xBF")) {
        throw InputError(where,
                         "is marked as UTF-8 but holds bytes of another encoding; save it again as UTF-8");
    }
    for (const char* encoding : {"WINDOWS-1252", "ISO-8859-1"}) {
        if (auto text = convert(bytes, encoding)) return *std::move(text);
    }
    throw InputError(where, "is in an unknown encoding; save it as UTF-8");
}

}  // namespace

std::string decode_text(std::string_view bytes, const Location& where) {
    std::string text = to_utf8(bytes, where);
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

std::string read_text_file(const std::string& path, const Location& named_at, std::size_t largest) {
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
    return decode_text(bytes, Location::in(path));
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
