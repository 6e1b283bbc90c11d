// One SDO server: expedited, segmented and block transfers, and the faults that act on them. Number 0 is the
// default server, which works without 1200h; the others follow 1201h and up.
#pragma once

#include "models/canopen/node.hpp"

namespace canisle::canopen {

class SdoServer {
public:
    SdoServer(Node& node, int number);

    // Takes its identifiers from the dictionary.
    void configure();
    void stop();

    [[nodiscard]] int number() const { return number_; }
    [[nodiscard]] bool enabled() const { return request_id_.valid() && response_id_.valid(); }
    [[nodiscard]] CobId request_id() const { return request_id_; }
    [[nodiscard]] CobId response_id() const { return response_id_; }
    [[nodiscard]] bool amid_transfer() const { return stage_ != Stage::idle; }

    void receive(const Frame& request, bool locked_out);
    void frame_sent(const Frame& frame) {
        if (stage_ == Stage::sending_block && response_id_.matches(frame)) send_block_segment();
    }

private:
    enum class Stage : std::uint8_t {
        idle,
        downloading,
        uploading,
        receiving_block,
        ending_block_download,
        starting_block_upload,
        sending_block,
        awaiting_block_ack,
        ending_block_upload
    };
    static constexpr std::size_t segment_size = 7;

    [[nodiscard]] Abort serve(const Frame& request, bool locked_out);
    bool meets_mishap(bool is_first);
    [[nodiscard]] Abort initiate(const Frame& request, bool locked_out);
    [[nodiscard]] Abort begin_download(const Frame& request);
    [[nodiscard]] Abort download_segment(const Frame& request);
    [[nodiscard]] Abort upload_segment(const Frame& request);
    void begin_upload();

    [[nodiscard]] Abort begin_block_download(const Frame& request);
    [[nodiscard]] Abort receive_block_segment(const Frame& request);
    [[nodiscard]] Abort end_block_download(const Frame& request);
    [[nodiscard]] Abort begin_block_upload(const Frame& request);
    [[nodiscard]] Abort continue_block_upload(const Frame& request);
    void send_block_segment();

    [[nodiscard]] Abort fetch();
    [[nodiscard]] Abort open_for_writing(std::optional<std::size_t> announced);
    [[nodiscard]] Abort check_length(std::size_t length) const;
    [[nodiscard]] Abort commit();

    [[nodiscard]] bool has(SdoQuirk quirk) const { return node_.island().faults().has(quirk); }
    [[nodiscard]] Frame response(int command) const;
    [[nodiscard]] Frame addressed_response(int command) const;
    [[nodiscard]] int take_toggle();
    void reply(Frame frame, std::size_t used, Stage next);
    void abort(Abort code);
    void abort_with(std::uint32_t code);

    Node& node_;
    int number_;
    CobId request_id_;
    CobId response_id_;
    Stage stage_ = Stage::idle;
    ObjectAddress address_;
    Entry* entry_ = nullptr;
    Bytes data_;
    std::optional<std::size_t> announced_;
    std::size_t position_ = 0;  // of the next segment, or of the block that is not yet acknowledged
    int toggle_ = 0;
    int sequence_ = 0;
    int block_size_ = 0;
    bool with_crc_ = false;
    Duration mishap_delay_{};
    std::array<std::uint8_t, 8> leftovers_{0xA5, 0xA5, 0xA5, 0xA5, 0xA5, 0xA5, 0xA5, 0xA5};
    Timer timeout_;
};

}  // namespace canisle::canopen
