#include "sim/analysis/log_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "sim/input/words.hpp"

namespace canisle {

namespace {

using Words = std::vector<std::string_view>;

enum class Found : std::uint8_t { nothing, entry, fd_frame };

[[noreturn]] void refuse(const std::string& cause) { throw InputError(cause); }

bool is_digits(std::string_view text) {
    return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

// Exact, because a double would round the microseconds of a time since 1970. Some locales write a comma.
std::optional<Time> parse_time(std::string_view text, Duration unit) {
    const std::size_t point = std::min(text.find_first_of(".,"), text.size());
    const std::string_view decimals = text.substr(std::min(point + 1, text.size()));
    const auto whole = is_digits(text.substr(0, point)) ? parse_integer(text.substr(0, point)) : std::nullopt;
    if (!whole || (!decimals.empty() && !is_digits(decimals)) ||
        *whole * unit.count() > Wide{never.count()} - unit.count())
        return std::nullopt;
    Time time = saturated(*whole * unit.count());
    for (const char digit : decimals) time += (unit /= 10) * (digit - '0');
    return time;
}

Time read_time(std::string_view text, Duration unit) {
    const auto time = parse_time(text, unit);
    if (!time) refuse(in_quotes(text) + " is not a time");
    return *time;
}

std::uint32_t read_number(std::string_view text, int base, std::uint32_t most, const char* what) {
    std::uint32_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
    if (error != std::errc{} || end != text.data() + text.size() || value > most) {
        refuse(fmt::format("{} is not {}", in_quotes(text), what));
    }
    return value;
}

std::string_view word_at(const Words& words, std::size_t index) {
    if (index >= words.size()) refuse("the line ends too early");
    return words[index];
}

void read_id(std::string_view text, int base, bool extended, Frame& frame) {
    frame.id = read_number(text, base, Frame::last_extended_id, "an identifier");
    frame.extended = extended || frame.id > Frame::last_standard_id;
}

// Length codes above 8 mean eight bytes in classical CAN.
void read_length(std::string_view text, int base, Frame& frame) {
    frame.length = static_cast<std::uint8_t>(std::min(8U, read_number(text, base, 15, "a length")));
}

void read_data(const Words& words, std::size_t first, int base, Frame& frame) {
    for (std::size_t i = 0; i < frame.length; ++i) {
        const std::string_view byte = word_at(words, first + i);
        if (base == 16 && byte.size() != 2 && first + i + 1 == words.size())
            refuse("the last byte is cut short");
        frame.data[i] = static_cast<std::uint8_t>(read_number(byte, base, 255, "a data byte"));
    }
}

class Format {
public:
    virtual ~Format() = default;
    virtual Found read(std::string_view line, const Words& words, LogEntry& entry) = 0;
};

// "(1436509052.249713) can0 185#01FF", or "(000.1) can0 185 [2] 01 FF" with or without the time.
class Candump final : public Format {
    Found read(std::string_view line, const Words& words, LogEntry& entry) override {
        if (line.starts_with('#')) return Found::nothing;
        std::size_t next = 0;
        if (line.starts_with('(')) {
            const std::size_t close = line.find(')');
            if (close == std::string_view::npos) refuse("the time has no closing bracket");
            entry.time = read_stamp(line.substr(1, close - 1));
            while (!word_at(words, next++).ends_with(')')) {
            }
        }
        entry.channel = word_at(words, next++);
        // candump -x puts the direction and two flags in front of the identifier.
        if (word_at(words, next) == "RX" || words[next] == "TX") next += 3;
        const std::string_view body = word_at(words, next);
        const std::string_view id = body.substr(0, body.find('#'));
        constexpr std::uint32_t error_flag = 0x20000000;
        entry.is_error =
            id.size() == 8 && (read_number(id, 16, UINT32_MAX, "an identifier") & error_flag) != 0;
        if (entry.is_error) return Found::entry;
        if (body.find("##") != std::string_view::npos) return Found::fd_frame;
        if (id.size() < body.size()) {
            entry.frame = parse_frame(body.substr(0, body.find('_')));
            return Found::entry;
        }
        const std::string_view length = word_at(words, next + 1);
        if (!length.starts_with('[') || !length.ends_with(']')) refuse("this is no line of candump's");
        if (length.size() > 3) return Found::fd_frame;
        read_id(id, 16, id.size() == 8, entry.frame);
        read_length(length.substr(1, 1), 10, entry.frame);
        entry.frame.remote = words.size() > next + 2 && words[next + 2] == "remote";
        if (!entry.frame.remote) read_data(words, next + 2, 16, entry.frame);
        return Found::entry;
    }

    // Seconds, or the date and time of candump -t A.
    static Time read_stamp(std::string_view stamp) {
        const Words parts = split_words(stamp);
        if (parts.size() != 2) return read_time(trimmed(stamp), 1s);
        const Words date = split(parts[0], '-');
        const Words clock = split(parts[1], ':');
        const auto field = [](const Words& fields, std::size_t index, std::uint32_t most) {
            return read_number(word_at(fields, index), 10, most, "a part of a date");
        };
        const std::chrono::sys_days day =
            std::chrono::year{static_cast<int>(std::max(1970U, field(date, 0, 2200)))} /
            std::chrono::month{field(date, 1, 12)} / std::chrono::day{field(date, 2, 31)};
        return after(day.time_since_epoch() + 1h * field(clock, 0, 23) + 1min * field(clock, 1, 59),
                     read_time(word_at(clock, 2), 1s));
    }
};

// "0.015991 1 185 Rx d 2 01 FF"
class VectorAsc final : public Format {
    Found read(std::string_view /*line*/, const Words& words, LogEntry& entry) override {
        if (lower_case(words[0]) == "base") {
            base_ = lower_case(word_at(words, 1)) == "dec" ? 10 : 16;
            relative_ = lower_case(words.back()) == "relative";
        }
        const auto time = parse_time(words[0], 1s);
        const auto is_direction = [&](std::size_t index) {
            return words.size() > index &&
                   (lower_case(words[index]) == "rx" || lower_case(words[index]) == "tx");
        };
        if (!time && is_direction(3) && !words[0].starts_with("//"))
            refuse(in_quotes(words[0]) + " is not a time");
        if (!time) return Found::nothing;
        entry.time = last_ = relative_ ? after(last_, *time) : *time;
        if (lower_case(word_at(words, 1)) == "canfd") return read_fd_line(words, entry);
        if (!is_digits(words[1])) return Found::nothing;
        entry.channel = words[1];
        entry.is_error = lower_case(word_at(words, 2)) == "errorframe";
        if (entry.is_error) return Found::entry;
        if (!is_direction(3)) return Found::nothing;

        // A log with symbolic names has the number further on, behind "ID =", in decimal.
        const auto label = std::find(words.begin(), words.end(), "ID");
        const bool symbolic =
            words[2].find_first_not_of("0123456789abcdefABCDEFxX") != std::string_view::npos;
        if (symbolic && words.end() - label > 2) {
            read_marked_id(label[2], 10, entry.frame);
        } else {
            read_marked_id(words[2], base_, entry.frame);
        }
        const std::string type = lower_case(word_at(words, 4));
        if (type != "d" && type != "r") refuse(in_quotes(words[4]) + " is neither d nor r");
        entry.frame.remote = type == "r";
        if (!entry.frame.remote || (words.size() > 5 && words[5].size() <= 2))
            read_length(word_at(words, 5), base_, entry.frame);
        if (!entry.frame.remote) read_data(words, 6, base_, entry.frame);
        return Found::entry;
    }

    static void read_marked_id(std::string_view text, int base, Frame& frame) {
        const bool extended = text.ends_with('x') || text.ends_with('X');
        read_id(text.substr(0, text.size() - (extended ? 1 : 0)), base, extended, frame);
    }

    // An FD channel writes classical frames in this form too: channel, direction, identifier, perhaps a name,
    // two flags, length code, length, data, duration, bits, flags.
    Found read_fd_line(const Words& words, LogEntry& entry) const {
        entry.channel = word_at(words, 2);
        entry.is_error = lower_case(word_at(words, 4)) == "errorframe";
        if (entry.is_error) return Found::entry;
        const std::size_t code = is_digits(word_at(words, 5)) ? 7 : 8;
        const std::size_t flags_at = code + 4 + read_number(word_at(words, code + 1), 10, 64, "a length");
        const std::uint32_t flags = read_number(word_at(words, flags_at), 16, UINT32_MAX, "a set of flags");
        if ((flags & 0x1000) != 0) return Found::fd_frame;
        read_marked_id(words[4], base_, entry.frame);
        read_length(words[code], 16, entry.frame);
        entry.frame.remote = (flags & 0x10) != 0;
        if (!entry.frame.remote) read_data(words, code + 2, base_, entry.frame);
        return Found::entry;
    }

    int base_ = 16;
    bool relative_ = false;
    Time last_{};
};

// "1) 34.5 Rx 0701 1 05". The version fixes the columns; from 2.1 on, the file lists them.
class PcanTrc final : public Format {
    Found read(std::string_view line, const Words& words, LogEntry& entry) override {
        if (line.starts_with(';')) return read_header(line);
        const auto column = [&](char letter) {
            const std::size_t index = columns_.find(letter);
            return index == std::string::npos ? std::string_view{} : word_at(words, index);
        };
        entry.time = read_time(column('O'), 1ms);
        const std::string type = lower_case(column('T'));
        if (type == "st" || type == "ec" || type == "ev" || type == "warng") return Found::nothing;
        if (type == "fd" || type == "fb" || type == "fe" || type == "bi") return Found::fd_frame;
        entry.channel = column('B');
        entry.is_error = type == "er" || type == "error";
        if (entry.is_error) return Found::entry;
        if (!type.empty() && type != "rx" && type != "tx" && type != "dt" && type != "rr")
            refuse(in_quotes(column('T')) + " is no type of entry");
        if (lower_case(column('I')) == "ffffffff") return Found::nothing;
        read_id(column('I'), 16, column('I').size() > 4, entry.frame);
        read_length(column(columns_.find('L') != std::string::npos ? 'L' : 'l'), 10, entry.frame);
        const std::size_t data = columns_.find('D');
        const std::string first = words.size() > data ? lower_case(words[data]) : "";
        entry.is_error = first == "error";
        entry.frame.remote = type == "rr" || first == "rtr";
        if (!entry.frame.remote && !entry.is_error) read_data(words, data, 16, entry.frame);
        return Found::entry;
    }

    Found read_header(std::string_view line) {
        const std::string_view value = trimmed(line.substr(line.find('=') + 1));
        if (line.starts_with(";$FILEVERSION=")) {
            static constexpr std::pair<std::string_view, const char*> layouts[] = {
                {"1.0", "NOILD"},    {"1.1", "NOTILD"},  {"1.2", "NOBTILD"},
                {"1.3", "NOBTIRLD"}, {"2.0", "NOTIdlD"}, {"2.1", "NOTBIdRLD"}};
            const auto* layout = std::find_if(std::begin(layouts), std::end(layouts),
                                              [&](const auto& known) { return known.first == value; });
            if (layout == std::end(layouts))
                refuse("PCAN trace version " + in_quotes(value) + " is not known; save it as 1.1 to 2.1");
            columns_ = layout->second;
        } else if (line.starts_with(";$COLUMNS=")) {
            columns_.clear();
            for (const std::string_view name : split(value, ','))
                columns_ += trimmed(name).empty() ? ' ' : trimmed(name).front();
        }
        return Found::nothing;
    }

    std::string columns_ = "NOILD";
};

// Null if the line gives no format away.
std::unique_ptr<Format> format_for(std::string_view line, const Words& words) {
    if (line.starts_with(';') || (words[0].ends_with(')') && !line.starts_with('(')))
        return std::make_unique<PcanTrc>();
    const std::string first = lower_case(words[0]);
    if (first == "date" || first == "base" || first == "begin" || parse_time(first, 1s))
        return std::make_unique<VectorAsc>();
    const bool on_screen =
        std::any_of(words.begin(), words.end(), [](std::string_view word) { return word.starts_with('['); });
    if (line.starts_with('(') || on_screen ||
        (words.size() == 2 && words[1].find('#') != std::string_view::npos))
        return std::make_unique<Candump>();
    return nullptr;
}

}  // namespace

void read_log(std::string_view text, const std::string& path,
              const std::function<void(const std::string&)>& warn,
              const std::function<void(const LogEntry&)>& take) {
    std::unique_ptr<Format> format;
    Location here = Location::in(path);
    Time latest{};
    std::optional<Time> first;
    std::size_t fd_frames = 0;
    std::size_t steps_back = 0;
    while (!text.empty()) {
        const std::size_t end = text.find('\n');
        const std::string_view line = trimmed(text.substr(0, end));
        text.remove_prefix(end == std::string_view::npos ? text.size() : end + 1);
        ++here.line;
        const Words words = split_words(line);
        if (words.empty() || (!format && (line.starts_with('#') || line.starts_with("//")))) continue;
        if (!format) format = format_for(line, words);
        if (!format)
            throw InputError(
                here, "this is not how a candump, Vector ASC or PCAN TRC log begins: " + in_quotes(line));
        LogEntry entry{.time = latest, .line = here.line};
        Found found = Found::nothing;
        try {
            found = format->read(line, words, entry);
        } catch (const InputError& error) {
            if (end != std::string_view::npos || here.line == 1) throw InputError(here, error.what());
            warn(
                here.prefixed(fmt::format("the last line seems cut off, and is left out: {}", error.what())));
        }
        if (found == Found::fd_frame && fd_frames++ == 0)
            warn(here.prefixed("CAN FD frames, such as this one, are left out"));
        if (found != Found::entry) continue;
        if (!first) first = entry.time;
        // Frames of several interfaces may be a little out of order.
        if (entry.time < latest - 1ms && steps_back++ == 0) {
            if (first == 0ns && line.starts_with('(') && line.find('#') == std::string_view::npos)
                throw InputError(
                    here, "the time goes back, as in the output of candump -td; record with -l, -ta or -tz");
            warn(
                here.prefixed("the time goes back; such frames count as coming with the latest before them"));
        }
        entry.time = latest = std::max(latest, entry.time);
        take(entry);
    }
}

}  // namespace canisle
