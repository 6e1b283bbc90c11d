// One connection that speaks a bridge protocol: a Stream and a Codec, joined to the hub.
#pragma once

#include <optional>

#include "vcan/io/stream.hpp"
#include "vcan/ports/hub.hpp"
#include "vcan/protocols/codec.hpp"

namespace canisle::vcan {

class BridgePort : public Port {
public:
    // `name` is the subject of warnings: "a client of slcan://127.0.0.1:5000".
    BridgePort(Hub& hub, Descriptor descriptor, std::unique_ptr<Codec> codec, std::string name);

    [[nodiscard]] bool has_opened() const { return has_opened_; }
    void hang_up();

protected:
    virtual void hung_up() {}
    virtual void started_afresh() {}

    void discard_output();
    [[nodiscard]] std::size_t unwritten() const override;

private:
    void deliver(const FrameEvent& event) override;
    void report(const can_frame& error) override;
    void flush() override;
    void drain() override;

    void take(std::string_view bytes);
    void follow_state();
    void write_frame(const Frame& frame);
    bool write(std::string_view bytes);

    std::unique_ptr<Codec> codec_;
    std::string name_;
    std::optional<Stream> stream_;
    std::optional<BroadcastManager> jobs_;
    Alarm settled_;
    Effects effects_;
    std::string encoded_;
    std::string held_;
    std::size_t frame_size_ = 1;  // of the last one written
    bool has_spoken_ = false;
    bool has_opened_ = false;
    bool broken_ = false;
};

}  // namespace canisle::vcan
