// The simulator's side of one CAN socket of a preloaded master; see preload/wire.hpp.
#pragma once

#include <optional>
#include <set>

#include "vcan/io/descriptor.hpp"
#include "vcan/ports/hub.hpp"
#include "vcan/preload/wire.hpp"
#include "vcan/protocols/broadcast_manager.hpp"
#include "vcan/protocols/socket_options.hpp"

namespace canisle::vcan {

// What its sockets share.
struct PreloadInterface {
    bool up = true;
    std::set<std::uint32_t> tags_without_loopback;
};

class PreloadSocket final : public Port {
public:
    PreloadSocket(Hub& hub, std::shared_ptr<PreloadInterface> interface, Descriptor socket,
                  const preload::SocketName& name);
    ~PreloadSocket() override;

    [[nodiscard]] std::uint64_t identity() const { return identity_; }

    // A question about this socket. The answer's payload goes to `reply`.
    preload::Answer answer(const preload::Question& question, std::string_view payload, std::string& reply);

    void drain() override;

private:
    static constexpr int unbound = -1;

    void deliver(const FrameEvent& event) override;
    void confirm(const Frame& own) override;
    void report(const can_frame& error) override;
    void flush() override;
    [[nodiscard]] std::size_t unwritten() const override { return record_sizes_.size(); }

    [[nodiscard]] bool is_listening() const { return binding_ != unbound && interface_->up; }
    int set_option(int level, int name, std::string_view value);
    int obey(std::string_view bcm_command);
    void pass(const can_frame& frame, std::uint32_t message_flags);
    void queue(std::string_view payload, std::uint32_t message_flags);
    void write_records();

    std::shared_ptr<PreloadInterface> interface_;
    std::uint64_t identity_;
    Descriptor socket_;
    std::optional<Watch> watch_;
    std::optional<BroadcastManager> jobs_;
    SocketOptions options_;
    int binding_ = unbound;
    std::uint32_t extras_ = 0;
    std::uint32_t drops_ = 0;
    std::string records_;
    Ring<std::uint32_t> record_sizes_;
    bool blocked_ = false;
    bool ended_ = false;
};

}  // namespace canisle::vcan
