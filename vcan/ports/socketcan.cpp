// A port on a SocketCAN interface of the kernel. The kernel cannot be made to wait for us, so this port
// reads always, and counts what overflows.
#include <fmt/core.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <cstring>

#include "sim/input/words.hpp"
#include "vcan/io/net.hpp"
#include "vcan/ports/attachments.hpp"
#include "vcan/ports/hub.hpp"
#include "vcan/protocols/linux_frames.hpp"

namespace canisle::vcan {

namespace {

constexpr std::size_t most_unwritten = 16384;
constexpr int reads_at_once = 256;
constexpr int receive_buffer = 4 << 20;

// The kernel does not tell when an adapter's queue has room again, nor when an interface is made anew.
constexpr Duration retry_when_full = 1ms;
constexpr Duration retry_when_gone = 100ms;

Descriptor open_socket(const std::string& name) {
    Descriptor socket{::socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW)};
    if (!socket && (errno == EAFNOSUPPORT || errno == EPROTONOSUPPORT)) {
        throw EnvironmentError(
            fmt::format("--vcan {0}: this kernel has no CAN support; load it with \"sudo modprobe vcan\", or "
                        "do without it: \"--preload {0} -- MASTER\" runs a SocketCAN program as it is, and "
                        "\"--listen slcan://:5000\" serves a TCP bridge",
                        name));
    }
    if (!socket) fail_to("open a CAN socket");
    set_option(socket.get(), SOL_SOCKET, SO_RCVBUF, receive_buffer);
    set_option(socket.get(), SOL_SOCKET, SO_RCVBUFFORCE, receive_buffer);
    set_option(socket.get(), SOL_SOCKET, SO_RXQ_OVFL, 1);
    return socket;
}

class SocketCanPort final : public Port {
public:
    SocketCanPort(Hub& hub, std::string name)
        : Port(hub),
          name_(std::move(name)),
          socket_(open_socket(name_)),
          watch_(hub.loop(), socket_.get(), [this] { read_some(); }),
          retry_write_(hub.loop(), [this] { full_ = false; }),
          retry_bind_(hub.loop(), [this] { look_for_interface(); }) {
        if (!bind_to_interface()) {
            throw EnvironmentError(
                fmt::format("--vcan {0}: there is no CAN interface of that name; make one with \"sudo ip "
                            "link add {0} type vcan && sudo ip link set {0} up\"",
                            name_));
        }
        if (!is_up()) {
            throw EnvironmentError(fmt::format(
                "--vcan {0}: the interface is down; bring it up with \"sudo ip link set {0} up\"", name_));
        }
        const bool is_hardware = access(fmt::format("/sys/class/net/{}/device", name_).c_str(), F_OK) == 0;
        const bool is_external = hub.master().cable().external();
        if (is_hardware && !is_external)
            hub.warn(name_ +
                     " is a physical adapter; without --cable external, each frame takes its time twice");

        // An adapter would put an error frame on its cable as if it were data.
        reports_errors_ = !is_hardware && !is_external;
    }

private:
    bool bind_to_interface() {
        // The kernel forgets a socket's filters when its interface is deleted.
        const can_filter everything{0, 0};
        setsockopt(socket_.get(), SOL_CAN_RAW, CAN_RAW_FILTER, &everything, sizeof(everything));
        sockaddr_can address{};
        address.can_family = AF_CAN;
        address.can_ifindex = static_cast<int>(if_nametoindex(name_.c_str()));
        return address.can_ifindex != 0 &&
               bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0;
    }

    [[nodiscard]] bool is_up() const {
        ifreq request{};
        name_.copy(request.ifr_name, IFNAMSIZ - 1);
        return ioctl(socket_.get(), SIOCGIFFLAGS, &request) == 0 && (request.ifr_flags & IFF_UP) != 0;
    }

    void note_down() {
        if (std::exchange(down_, true)) return;
        hub_.warn(name_ + " has gone down; frames for it are dropped until it is back");
        retry_bind_.start(retry_when_gone);
    }

    void look_for_interface() {
        if (!is_up() || !bind_to_interface()) return retry_bind_.start(retry_when_gone);
        down_ = false;
        hub_.warn(name_ + " is back");
    }

    // False once nothing is left.
    bool read_some() {
        for (int i = 0; i < reads_at_once; ++i) {
            can_frame frame{};
            iovec part{&frame, sizeof(frame)};
            alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(std::uint32_t))> control{};
            msghdr message{nullptr, 0, &part, 1, control.data(), control.size(), 0};
            if (recvmsg(socket_.get(), &message, 0) < 0) {
                if (errno == ENETDOWN || errno == ENODEV) note_down();
                return false;
            }
            if (const cmsghdr* header = CMSG_FIRSTHDR(&message)) {
                const std::uint32_t before = overflows_;
                std::memcpy(&overflows_, CMSG_DATA(header), sizeof(overflows_));
                hub_.losses().count(Loss::excess_frame, overflows_ - before);
            }
            hub_.note_opened();
            if (const std::optional<Frame> taken = from_linux(frame)) submit(*taken);
        }
        return true;
    }

    void queue(const can_frame& frame) {
        if (output_.size() == most_unwritten) return hub_.losses().count(Loss::unread_frame);
        output_.push_back(frame);
        if (output_.size() % reads_at_once == 0) flush();
    }

    void deliver(const FrameEvent& event) override { queue(to_linux(event.frame)); }

    void report(const can_frame& error) override {
        if (reports_errors_) queue(error);
    }

    void flush() override {
        while (!output_.empty() && !full_) {
            if (send(socket_.get(), &output_.front(), sizeof(can_frame), 0) >= 0) {
                output_.pop_front();
            } else if (errno == ENOBUFS || errno == EAGAIN || errno == EINTR) {
                full_ = true;
                retry_write_.start(retry_when_full);
            } else {
                note_down();
                hub_.losses().count(Loss::frame_while_down);
                output_.pop_front();
            }
        }
    }

    void drain() override {
        for (int rounds = 0; rounds < 64 && read_some();) ++rounds;
    }

    [[nodiscard]] std::size_t unwritten() const override { return output_.size(); }

    std::string name_;
    Descriptor socket_;
    Watch watch_;
    Alarm retry_write_;
    Alarm retry_bind_;
    Ring<can_frame> output_;
    std::uint32_t overflows_ = 0;
    bool reports_errors_ = false;
    bool full_ = false;
    bool down_ = false;
};

}  // namespace

void check_interface_name(const std::string& name, std::string_view option) {
    const auto is_allowed = [](char c) { return c > ' ' && c != '/' && c != ':'; };
    if (name.empty() || name.size() >= IFNAMSIZ || !std::all_of(name.begin(), name.end(), is_allowed)) {
        throw InputError(
            fmt::format("{} {}: expected the name of an interface, such as can0, of at most {} characters",
                        option, in_quotes(name), IFNAMSIZ - 1));
    }
}

void attach_socketcan(Hub& hub, const std::string& interface) {
    check_interface_name(interface, "--vcan");
    hub.add(std::make_unique<SocketCanPort>(hub, interface));
}

}  // namespace canisle::vcan
