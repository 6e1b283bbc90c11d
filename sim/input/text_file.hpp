// The one place where users' files are read and decoded.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "sim/input/error.hpp"

namespace canisle {

inline constexpr std::size_t largest_text_file = std::size_t{64} << 20;

using Warn = std::function<void(const std::string&)>;

// Returns UTF-8 with LF line ends. Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. Bytes
// that are not UTF-8 are read as Windows-1252, which covers Latin-1; `warn` hears if they look like another
// script.
std::string decode_text(std::string_view bytes, const Location& where = {}, const Warn& warn = {});

// Reads and decodes. `named_at` is where the user named the file, for the message if it cannot be read.
std::string read_text_file(const std::string& path, const Location& named_at = {},
                           std::size_t largest = largest_text_file, const Warn& warn = {});

// The length of the UTF-8 character that `text` begins with; 0 if it begins with none.
std::size_t utf8_length(std::string_view text);

// A reader, or a kill at any moment, finds the old content or the new. Throws EnvironmentError.
void write_file_atomically(const std::string& path, std::string_view content);

// `path` as seen from the folder of the file that names it.
std::string path_beside(const Location& named_at, const std::string& path);

}  // namespace canisle
