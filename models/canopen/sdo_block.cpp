// The block transfers of SdoServer.
#include <algorithm>
#include <boost/crc.hpp>

#include "models/canopen/sdo_server.hpp"

namespace canisle::canopen {

namespace {

constexpr int longest_block = 127;
constexpr int crc_bit = 0x04;
constexpr int last_segment_bit = 0x80;

std::uint16_t crc_of(const Bytes& data) {
    boost::crc_optimal<16, 0x1021> crc;
    crc.process_bytes(data.data(), data.size());
    return crc.checksum();
}

bool is_block_size(int size) { return size >= 1 && size <= longest_block; }

}  // namespace

Abort SdoServer::begin_block_download(const Frame& request) {
    std::optional<std::size_t> size;
    if ((request.data[0] & 2) != 0) size = request.little_endian(4, 4);
    if (const Abort refusal = open_for_writing(size); refusal != Abort::none) return refusal;
    with_crc_ = (request.data[0] & crc_bit) != 0;
    Frame frame = addressed_response(0xA0 | crc_bit);
    frame.data[4] = longest_block;
    reply(frame, 5, Stage::receiving_block);
    return Abort::none;
}

// Segments behind a lost one are dropped; the acknowledgement tells the client where to go on.
Abort SdoServer::receive_block_segment(const Frame& request) {
    const int sequence = request.data[0] & ~last_segment_bit;
    const bool is_last = (request.data[0] & last_segment_bit) != 0;
    if (sequence == 0) return Abort::bad_sequence_number;
    const bool in_order = sequence == sequence_ + 1;
    if (in_order) {
        if (data_.size() > announced_.value_or(std::max<std::size_t>(8, entry_->capacity())))
            return Abort::too_long;
        data_.insert(data_.end(), request.data.begin() + 1, request.data.end());
        sequence_ = sequence;
    }
    if (!is_last && sequence < longest_block) {
        timeout_.start(node_.settings().sdo.timeout);
        return Abort::none;
    }
    Frame frame = response(0xA2);
    frame.data[1] = static_cast<std::uint8_t>(sequence_);
    frame.data[2] = longest_block;
    sequence_ = 0;
    reply(frame, 3, is_last && in_order ? Stage::ending_block_download : Stage::receiving_block);
    return Abort::none;
}

Abort SdoServer::end_block_download(const Frame& request) {
    data_.resize(data_.size() - (request.data[0] >> 2 & 7));
    if (with_crc_ && request.little_endian(1, 2) != crc_of(data_)) return Abort::crc_error;
    if (const Abort refusal = commit(); refusal != Abort::none) return refusal;
    reply(response(0xA1), 1, Stage::idle);
    return Abort::none;
}

Abort SdoServer::begin_block_upload(const Frame& request) {
    block_size_ = request.data[4];
    if (!is_block_size(block_size_)) return Abort::bad_block_size;
    if (const Abort refusal = fetch(); refusal != Abort::none) return refusal;
    if (const std::size_t threshold = request.data[5]; threshold > 0 && data_.size() <= threshold) {
        begin_upload();
        return Abort::none;
    }
    with_crc_ = (request.data[0] & crc_bit) != 0;
    const bool with_size = !has(SdoQuirk::no_size);
    Frame frame = addressed_response(0xC0 | crc_bit | (with_size ? 2 : 0));
    if (with_size) frame.put_little_endian(4, 4, data_.size());
    reply(frame, with_size ? 8 : 4, Stage::starting_block_upload);
    return Abort::none;
}

Abort SdoServer::continue_block_upload(const Frame& request) {
    enum Step : std::uint8_t { end = 1, acknowledge, start };
    const int step = request.data[0] & 3;
    if (step == end && stage_ == Stage::ending_block_upload) {
        stop();
        return Abort::none;
    }
    if (step == acknowledge && (stage_ == Stage::awaiting_block_ack || stage_ == Stage::sending_block)) {
        const int received = request.data[1];
        if (received > sequence_) return Abort::bad_sequence_number;
        position_ += received * segment_size;
        if (received > 0 && position_ >= data_.size()) {
            Frame frame = response(0xC1 | static_cast<int>(position_ - data_.size()) << 2);
            if (with_crc_) frame.put_little_endian(1, 2, crc_of(data_));
            reply(frame, 3, Stage::ending_block_upload);
            return Abort::none;
        }
        block_size_ = request.data[2];
        if (!is_block_size(block_size_)) return Abort::bad_block_size;
    } else if (step != start || stage_ != Stage::starting_block_upload) {
        return Abort::unknown_command;
    }
    sequence_ = 0;
    stage_ = Stage::sending_block;
    send_block_segment();
    return Abort::none;
}

// One at a time, each when the one before has left: a whole block would overrun the chip's queue.
void SdoServer::send_block_segment() {
    const std::size_t from = position_ + sequence_ * segment_size;
    const std::size_t count = std::min(segment_size, data_.size() - from);
    const bool is_last = from + count == data_.size();
    Frame frame = response(++sequence_ | (is_last ? last_segment_bit : 0));
    std::copy_n(data_.data() + from, count, frame.data.begin() + 1);
    reply(frame, 1 + count,
          is_last || sequence_ == block_size_ ? Stage::awaiting_block_ack : Stage::sending_block);
}

}  // namespace canisle::canopen
