#include "models/canopen/sdo_server.hpp"

#include <algorithm>
#include <utility>

namespace canisle::canopen {

namespace {

enum Command : std::uint8_t {
    next_download,
    start_download,
    start_upload,
    next_upload,
    abort_transfer,
    block_upload,
    block_download
};

constexpr int toggle_bit = 0x10;

bool initiates(std::uint8_t first_byte) {
    const int command = first_byte >> 5;
    return command == start_download || command == start_upload ||
           (command == block_upload && (first_byte & 3) == 0) ||
           (command == block_download && (first_byte & 1) == 0);
}

ObjectAddress address_in(const Frame& request) {
    return {static_cast<std::uint16_t>(request.little_endian(1, 2)), request.data[3]};
}

}  // namespace

SdoServer::SdoServer(Node& node, int number)
    : node_(node), number_(number), timeout_(node.clock(), [this] { abort(Abort::timed_out); }) {
    for (const int sub : {1, 2}) {
        Entry* entry = node.dictionary().find(0x1200 + number, sub);
        if (entry == nullptr) continue;
        entry->check([this, entry](std::uint32_t wanted) {
            const CobId before{static_cast<std::uint32_t>(entry->raw())};
            // The identifiers that are restricted for other services are the usual ones here.
            const bool is_sdo_id =
                CobId{wanted}.fits_11_bits() && (wanted & 0x7FF) > 0x580 && (wanted & 0x7FF) < 0x680;
            return is_sdo_id && !before.valid() ? Abort::none : node_.check_cob_id(before, {wanted});
        });
        entry->on_write([this] {
            configure();
            node_.identifiers_changed();
        });
    }
}

void SdoServer::configure() {
    const auto cob_id = [this](int sub, int base) {
        const std::int64_t absent = number_ == 0 ? base + node_.node_id() : CobId::invalid_bit;
        return CobId{
            static_cast<std::uint32_t>(value_or(node_.dictionary().find(0x1200 + number_, sub), absent))};
    };
    request_id_ = cob_id(1, 0x600);
    response_id_ = cob_id(2, 0x580);
}

void SdoServer::stop() {
    stage_ = Stage::idle;
    timeout_.stop();
}

void SdoServer::receive(const Frame& request, bool locked_out) {
    if (request.length < (node_.settings().sdo.takes_short_frames ? 1 : 8)) return;
    if (const Abort refusal = serve(request, locked_out); refusal != Abort::none) abort(refusal);
}

Abort SdoServer::serve(const Frame& request, bool locked_out) {
    const int command = request.data[0] >> 5;
    const bool is_block_segment = stage_ == Stage::receiving_block && request.data[0] != 0x80;
    const bool goes_on = is_block_segment || (command != abort_transfer && !initiates(request.data[0]));
    if (goes_on && meets_mishap(false)) return Abort::none;
    if (is_block_segment) return receive_block_segment(request);
    if (command == abort_transfer) {
        stop();
        return Abort::none;
    }
    if (initiates(request.data[0])) return initiate(request, locked_out);
    if (command == next_download && stage_ == Stage::downloading) return download_segment(request);
    if (command == next_upload && stage_ == Stage::uploading) return upload_segment(request);
    if (command == block_download && stage_ == Stage::ending_block_download)
        return end_block_download(request);
    if (command == block_upload && stage_ != Stage::idle) return continue_block_upload(request);
    if (stage_ == Stage::idle) address_ = command > block_download ? address_in(request) : ObjectAddress{};
    return Abort::unknown_command;
}

// True if a fault has dealt with the request.
bool SdoServer::meets_mishap(bool is_first) {
    const auto& ask = node_.island().faults().sdo_mishap;
    if (!ask) return false;
    const SdoMishap mishap = ask(address_, is_first);
    if (mishap.silent) return true;
    if (is_first) mishap_delay_ = mishap.delay;
    if (mishap.abort) abort_with(*mishap.abort);
    return mishap.abort.has_value();
}

// A new request ends an unfinished transfer without a word, so that a client that gave up can go on.
Abort SdoServer::initiate(const Frame& request, bool locked_out) {
    stop();
    address_ = address_in(request);
    data_.clear();
    position_ = 0;
    toggle_ = sequence_ = 0;

    if (meets_mishap(true)) return Abort::none;
    const SdoSettings& settings = node_.settings().sdo;
    if (locked_out) return settings.lock_out;
    const int command = request.data[0] >> 5;
    if (command == start_download) return begin_download(request);
    if (command != start_upload) {
        if (!settings.block || !settings.segmented) return Abort::unknown_command;
        return command == block_upload ? begin_block_upload(request) : begin_block_download(request);
    }
    if (const Abort refusal = fetch(); refusal != Abort::none) return refusal;
    if (!settings.segmented && (data_.empty() || data_.size() > 4)) return Abort::unsupported_access;
    begin_upload();
    return Abort::none;
}

Abort SdoServer::fetch() {
    if (const Bytes* forced = node_.island().faults().override_of(address_)) {
        data_ = *forced;
        return Abort::none;
    }
    const auto [entry, missing] = node_.dictionary().look_up(address_);
    if (entry == nullptr) return missing;
    if (const Abort refusal = entry->may_read(); refusal != Abort::none) return refusal;
    if (entry->is_number()) {
        const std::uint64_t raw = entry->raw();
        for (std::size_t i = 0; i < entry->size(); ++i)
            data_.push_back(static_cast<std::uint8_t>(raw >> (8 * i)));
    } else {
        data_ = entry->bytes();
    }
    entry->taken(Via::sdo);
    return Abort::none;
}

void SdoServer::begin_upload() {
    const std::size_t size = data_.size();
    const bool with_size = !has(SdoQuirk::no_size);
    if (size == 0 || size > 4) {
        Frame frame = addressed_response(with_size ? 0x41 : 0x40);
        if (with_size) frame.put_little_endian(4, 4, size);
        return reply(frame, with_size ? 8 : 4, Stage::uploading);
    }
    const int unused = has(SdoQuirk::always_four_bytes) ? 0 : static_cast<int>(4 - size);
    Frame frame = addressed_response(with_size ? 0x43 | unused << 2 : 0x42);
    std::copy(data_.begin(), data_.end(), frame.data.begin() + 4);
    reply(frame, 4 + size, Stage::idle);
}

Abort SdoServer::upload_segment(const Frame& request) {
    if ((request.data[0] & toggle_bit) != toggle_) return Abort::toggle_error;
    const std::size_t count = std::min(segment_size, data_.size() - position_);
    const bool is_last = position_ + count == data_.size();
    Frame frame = response(take_toggle() | static_cast<int>(segment_size - count) << 1 | (is_last ? 1 : 0));
    std::copy_n(data_.data() + position_, count, frame.data.begin() + 1);
    position_ += count;
    reply(frame, 1 + count, is_last ? Stage::idle : Stage::uploading);
    return Abort::none;
}

Abort SdoServer::open_for_writing(std::optional<std::size_t> announced) {
    const auto [entry, missing] = node_.dictionary().look_up(address_);
    if (entry == nullptr) return missing;
    if (!entry->is_writable()) return Abort::read_only;
    entry_ = entry;
    announced_ = announced;
    return announced ? check_length(*announced) : Abort::none;
}

Abort SdoServer::check_length(std::size_t length) const {
    if (!entry_->is_number()) return refuse_if(length > entry_->capacity(), Abort::too_long);
    const SdoSettings& settings = node_.settings().sdo;
    if (length < entry_->size())
        return refuse_if(length == 0 || !settings.extends_short_writes, Abort::too_short);
    const std::size_t most = settings.surplus == SdoSettings::Surplus::refused ? entry_->size() : 8;
    return refuse_if(length > most, Abort::too_long);
}

Abort SdoServer::begin_download(const Frame& request) {
    const bool expedited = (request.data[0] & 2) != 0;
    if (!expedited && !node_.settings().sdo.segmented) return Abort::unknown_command;
    std::optional<std::size_t> size;
    if ((request.data[0] & 1) != 0)
        size = expedited ? 4 - (request.data[0] >> 2 & 3) : request.little_endian(4, 4);
    if (const Abort refusal = open_for_writing(size); refusal != Abort::none) return refusal;
    if (expedited) {
        const std::size_t count = size.value_or(std::min<std::size_t>(4, entry_->capacity()));
        data_.assign(request.data.data() + 4, request.data.data() + 4 + count);
        if (const Abort refusal = commit(); refusal != Abort::none) return refusal;
    }
    reply(addressed_response(0x60), 4, expedited ? Stage::idle : Stage::downloading);
    return Abort::none;
}

Abort SdoServer::download_segment(const Frame& request) {
    if ((request.data[0] & toggle_bit) != toggle_) return Abort::toggle_error;
    const std::size_t count = segment_size - (request.data[0] >> 1 & 7);
    data_.insert(data_.end(), request.data.data() + 1, request.data.data() + 1 + count);
    if (data_.size() > announced_.value_or(std::max<std::size_t>(8, entry_->capacity())))
        return Abort::too_long;
    const bool is_last = (request.data[0] & 1) != 0;
    if (const Abort refusal = is_last ? commit() : Abort::none; refusal != Abort::none) return refusal;
    reply(response(0x20 | take_toggle()), 1, is_last ? Stage::idle : Stage::downloading);
    return Abort::none;
}

Abort SdoServer::commit() {
    if (announced_ && data_.size() != *announced_)
        return data_.size() > *announced_ ? Abort::too_long : Abort::too_short;
    if (const Abort refusal = check_length(data_.size()); refusal != Abort::none) return refusal;
    if (entry_->is_number()) {
        const std::size_t size = entry_->size();
        const bool negative = is_signed(entry_->type()) && data_[std::min(size, data_.size()) - 1] >= 0x80;
        for (std::size_t i = size; i < data_.size(); ++i) {
            const bool is_padding =
                data_[i] == data_[size] && (data_[i] == 0 || (negative && data_[i] == 0xFF));
            if (!is_padding && node_.settings().sdo.surplus != SdoSettings::Surplus::anything)
                return Abort::too_long;
        }
        data_.resize(size, negative ? 0xFF : 0);
    }
    Abort result = node_.check_download(*entry_);
    if (result == Abort::none) result = entry_->write(data_);
    node_.download_ended(*entry_, result);
    return result;
}

Frame SdoServer::response(int command) const {
    Frame frame = response_id_.frame(8);
    frame.data[0] = static_cast<std::uint8_t>(command);
    return frame;
}

Frame SdoServer::addressed_response(int command) const {
    Frame frame = response(command);
    frame.put_little_endian(1, 2, address_.index);
    frame.data[3] = address_.sub;
    return frame;
}

int SdoServer::take_toggle() {
    const int toggle = std::exchange(toggle_, toggle_ ^ toggle_bit);
    return has(SdoQuirk::bad_toggle) ? toggle ^ toggle_bit : toggle;
}

void SdoServer::reply(Frame frame, std::size_t used, Stage next) {
    for (std::size_t i = 0; i < used; ++i) {
        if (frame.data[i] != 0) leftovers_[i] = frame.data[i];
    }
    if (has(SdoQuirk::short_frames)) {
        frame.length = static_cast<std::uint8_t>(used);
    } else if (has(SdoQuirk::stale_padding)) {
        std::copy(leftovers_.data() + used, leftovers_.data() + 8, frame.data.data() + used);
    }
    const SdoSettings& settings = node_.settings().sdo;
    const Duration work = stage_ == Stage::sending_block && sequence_ > 1 ? 0ns : settings.reply_time;
    const Duration delay = work + node_.busy_time_left() + std::exchange(mishap_delay_, {});
    stage_ = next;
    if (next == Stage::idle) {
        timeout_.stop();
    } else {
        timeout_.start(after(delay, settings.timeout));
    }
    // A write hook may have reset the node.
    if (node_.state() != NodeState::booting) node_.send(frame, delay);
}

void SdoServer::abort(Abort code) {
    const auto& translate = node_.settings().sdo.abort_code;
    abort_with(translate ? translate(code) : static_cast<std::uint32_t>(code));
}

void SdoServer::abort_with(std::uint32_t code) {
    Frame frame = addressed_response(0x80);
    frame.put_little_endian(4, 4, code);
    reply(frame, 8, Stage::idle);
}

}  // namespace canisle::canopen
