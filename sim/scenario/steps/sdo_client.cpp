#include "sim/scenario/steps/sdo_client.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/scenario/object_values.hpp"

namespace canisle {

namespace {

constexpr std::uint32_t toggle_not_alternated = 0x05030000;
constexpr std::uint32_t timed_out = 0x05040000;
constexpr std::uint32_t unknown_command = 0x05040001;

}  // namespace

SdoClient::SdoClient(int node, ObjectAddress object, std::optional<Bytes> download, Judge judge)
    : node_(node), object_(object), download_(std::move(download)), judge_(std::move(judge)) {}

Frame SdoClient::request(std::uint8_t command, bool with_object) const {
    Frame frame = Frame::of(0x600 + node_, {command, 0, 0, 0, 0, 0, 0, 0});
    if (with_object) frame.put_little_endian(1, 3, object_.index | (object_.sub << 16));
    return frame;
}

void SdoClient::ask(const Frame& frame, Line& line) {
    asked_ = frame;
    asked_has_left_ = false;
    line.send(frame);
}

void SdoClient::sent(const Frame& frame, Line& /*line*/) {
    asked_has_left_ = asked_has_left_ || frame == asked_;
}

void SdoClient::begin(Line& line) {
    if (!download_) return ask(request(0x40, true), line);
    const std::size_t size = download_->size();
    const bool expedited = size >= 1 && size <= 4;
    Frame frame = request(expedited ? 0x23 | ((4 - size) << 2) : 0x21, true);
    if (expedited) {
        std::copy(download_->begin(), download_->end(), frame.data.begin() + 4);
    } else {
        frame.put_little_endian(4, 4, size);
    }
    ask(frame, line);
}

void SdoClient::abort(std::uint32_t code, Line& line) const {
    Frame frame = request(0x80, true);
    frame.put_little_endian(4, 4, code);
    line.send(frame);
}

void SdoClient::refuse(std::uint32_t code, const std::string& cause, const Frame& reply, Line& line) const {
    abort(code, line);
    line.fail(fmt::format("expected node {} to go on with the SDO transfer of {}, but its reply {} {}", node_,
                          to_text(object_), to_text(reply), cause));
}

void SdoClient::receive(const Frame& frame, Line& line) {
    const bool is_reply = frame.id == 0x580U + node_ && !frame.extended && !frame.bytes().empty();
    if (!is_reply || !asked_has_left_) return;
    const bool names_object =
        frame.little_endian(1, 3) == (object_.index | (std::uint32_t{object_.sub} << 16));
    if (frame.data[0] == 0x80) {
        if (names_object || in_segments_)
            judge_({static_cast<std::uint32_t>(frame.little_endian(4, 4))}, line);
    } else if (in_segments_) {
        receive_segment(frame, line);
    } else if (names_object) {
        receive_initiation(frame, line);
    }
}

void SdoClient::receive_initiation(const Frame& reply, Line& line) {
    const std::uint8_t command = reply.data[0];
    if (command >> 5 != (download_ ? 3 : 2))
        return refuse(unknown_command, "has the wrong command", reply, line);
    if (download_ && (asked_.data[0] & 2) != 0) return judge_({}, line);
    const bool sized = (command & 1) != 0;
    if (!download_ && (command & 2) != 0) {
        const int size = sized ? 4 - ((command >> 2) & 3) : 4;
        return judge_({std::nullopt, Bytes(reply.data.begin() + 4, reply.data.begin() + 4 + size), sized},
                      line);
    }
    if (!download_ && sized) announced_ = reply.little_endian(4, 4);
    in_segments_ = true;
    next_segment(line);
}

void SdoClient::next_segment(Line& line) {
    const std::uint8_t toggle = toggle_ ? 0x10 : 0;
    if (!download_) return ask(request(0x60 | toggle, false), line);
    const std::size_t size = std::min<std::size_t>(7, download_->size() - offset_);
    Frame frame = request(toggle | ((7 - size) << 1) | (offset_ + size == download_->size() ? 1 : 0), false);
    std::copy_n(download_->begin() + static_cast<std::ptrdiff_t>(offset_), size, frame.data.begin() + 1);
    offset_ += size;
    ask(frame, line);
}

void SdoClient::receive_segment(const Frame& reply, Line& line) {
    const std::uint8_t command = reply.data[0];
    if (command >> 5 != (download_ ? 1 : 0))
        return refuse(unknown_command, "has the wrong command", reply, line);
    if (((command & 0x10) != 0) != toggle_)
        return refuse(toggle_not_alternated, "has the wrong toggle bit", reply, line);
    toggle_ = !toggle_;
    if (!download_)
        received_.insert(received_.end(), reply.data.begin() + 1, reply.data.end() - ((command >> 1) & 7));
    if (((download_ ? asked_.data[0] : command) & 1) == 0) return next_segment(line);
    if (announced_ && *announced_ != received_.size()) {
        return line.fail(fmt::format("expected the {} bytes of {} that node {} announced, but it sent {}",
                                     *announced_, to_text(object_), node_, received_.size()));
    }
    judge_({std::nullopt, received_}, line);
}

std::string SdoClient::give_up(Line& line) {
    abort(timed_out, line);
    return fmt::format("an answer from node {} to the SDO {} of {}{}", node_, download_ ? "write" : "read",
                       to_text(object_), asked_has_left_ ? "" : " (whose request never got onto the cable)");
}

}  // namespace canisle
