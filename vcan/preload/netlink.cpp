// rtnetlink sockets stay the kernel's. A request about our interface is replaced by a marked no-op, which
// the kernel acknowledges, quoting the mark. So the socket becomes readable at the right place in its stream,
// and whoever reads the marked acknowledgement is handed the description of our interface instead.
#include <net/if.h>
#include <net/if_arp.h>

// These must follow the C library's.
#include <linux/can.h>
#include <linux/can/netlink.h>
#include <linux/if.h>
#include <linux/rtnetlink.h>

#include <cstring>

#include "vcan/preload/library.hpp"

namespace canisle::preload {

namespace {

// In nlmsg_pid, which the kernel only quotes.
constexpr std::uint32_t single_mark = 0xCA715101;
constexpr std::uint32_t dump_mark = 0xCA715102;

struct LinkRequest {
    nlmsghdr header;
    ifinfomsg link;
    char attributes[2048];
};

struct Acknowledgement {
    nlmsghdr header;
    nlmsgerr body;
};

// A run of attributes, or the payload of one.
struct Attributes {
    const char* data = nullptr;
    std::size_t size = 0;

    [[nodiscard]] Attributes find(int type) const {
        rtattr header{};
        for (std::size_t at = 0; at + sizeof(header) <= size; at += RTA_ALIGN(header.rta_len)) {
            std::memcpy(&header, data + at, sizeof(header));
            if (header.rta_len < sizeof(header) || at + header.rta_len > size) break;
            if ((header.rta_type & NLA_TYPE_MASK) == type)
                return {data + at + sizeof(header), header.rta_len - sizeof(header)};
        }
        return {};
    }

    [[nodiscard]] bool is_our_name() const {
        char name[IFNAMSIZ + 1] = {};
        if (data != nullptr) std::memcpy(name, data, size < IFNAMSIZ ? size : IFNAMSIZ);
        return preload::is_our_name(name);
    }
};

class Description {
public:
    Description(const nlmsghdr& acknowledgement, bool in_dump) {
        const Link link = ask_for_link();
        size_ = NLMSG_HDRLEN;
        append(ifinfomsg{AF_UNSPEC, 0, ARPHRD_CAN, interface_index,
                         interface_flags(link) | (link.up != 0 ? IFF_LOWER_UP : 0) | IFF_ECHO, 0});
        add_text(IFLA_IFNAME, interface_name());
        add(IFLA_MTU, std::uint32_t{CAN_MTU});
        add(IFLA_TXQLEN, std::uint32_t{queue_length});
        add(IFLA_OPERSTATE, std::uint8_t(link.up != 0 ? IF_OPER_UP : IF_OPER_DOWN));
        add(IFLA_STATS64, rtnl_link_stats64{});
        const std::size_t info = open(IFLA_LINKINFO);
        add_text(IFLA_INFO_KIND, "can");
        const std::size_t data = open(IFLA_INFO_DATA);

        // Sixteen time quanta a bit, sampled at 87.5 %.
        const std::uint32_t quanta_rate = 16 * (link.bit_rate == 0 ? 1 : link.bit_rate);
        add(IFLA_CAN_BITTIMING,
            can_bittiming{link.bit_rate, 875, 1'000'000'000 / quanta_rate, 6, 7, 2, 1, 1});
        add(IFLA_CAN_CLOCK, can_clock{quanta_rate});
        add(IFLA_CAN_STATE, link.state);
        add(IFLA_CAN_CTRLMODE, can_ctrlmode{});
        add(IFLA_CAN_RESTART_MS, std::uint32_t{1});
        add(IFLA_CAN_BERR_COUNTER, can_berr_counter{link.tec, link.rec});
        close(data);
        close(info);
        const nlmsghdr header{static_cast<std::uint32_t>(size_), RTM_NEWLINK,
                              static_cast<std::uint16_t>(in_dump ? NLM_F_MULTI : 0),
                              acknowledgement.nlmsg_seq, acknowledgement.nlmsg_pid};
        std::memcpy(bytes_, &header, sizeof(header));
    }

    ssize_t give(msghdr& message, int flags) const { return scatter(bytes_, size_, message, flags); }

private:
    template <class Value>
    void append(const Value& value) {
        std::memcpy(bytes_ + size_, &value, sizeof(value));
        size_ += sizeof(value);
    }

    std::size_t open(std::uint16_t type) {
        append(rtattr{0, type});
        return size_ - sizeof(rtattr);
    }

    void close(std::size_t start) {
        const auto length = static_cast<std::uint16_t>(size_ - start);
        std::memcpy(bytes_ + start, &length, sizeof(length));
        size_ = RTA_ALIGN(size_);
    }

    template <class Value>
    void add(std::uint16_t type, const Value& value) {
        const std::size_t start = open(type);
        append(value);
        close(start);
    }

    void add_text(std::uint16_t type, const char* text) {
        const std::size_t start = open(type);
        do append(*text);
        while (*text++ != '\0');
        close(start);
    }

    char bytes_[1024] = {};
    std::size_t size_ = 0;
};

bool send_no_op(int socket, std::uint32_t sequence, std::uint32_t mark) {
    const nlmsghdr no_op{sizeof(no_op), NLMSG_NOOP, NLM_F_REQUEST | NLM_F_ACK, sequence, mark};
    const sockaddr_nl kernel{AF_NETLINK, 0, 0, 0};
    return REAL(sendto)(socket, &no_op, sizeof(no_op), 0, reinterpret_cast<const sockaddr*>(&kernel),
                        sizeof(kernel)) >= 0;
}

// The cable's bit rate is the scenario's, so a wish for another only earns a warning.
void change_link(const ifinfomsg& link, const Attributes& attributes) {
    const Attributes timing = attributes.find(IFLA_LINKINFO).find(IFLA_INFO_DATA).find(IFLA_CAN_BITTIMING);
    std::uint32_t bit_rate = 0;
    if (timing.size >= sizeof(bit_rate)) std::memcpy(&bit_rate, timing.data, sizeof(bit_rate));
    if (bit_rate != 0) ask({Question::About::set_bit_rate, 0, 0, bit_rate});
    if ((link.ifi_change & IFF_UP) != 0 || (link.ifi_change == 0 && link.ifi_flags != 0))
        ask({Question::About::set_up, 0, 0, link.ifi_flags & IFF_UP});
}

}  // namespace

ssize_t send_netlink(int socket, const msghdr& message, int flags) {
    LinkRequest request{};
    const std::size_t size = gather(message, &request, sizeof(request));
    const nlmsghdr& header = request.header;
    const bool asks = header.nlmsg_type == RTM_GETLINK;
    const bool changes = header.nlmsg_type == RTM_NEWLINK || header.nlmsg_type == RTM_SETLINK;
    if ((!asks && !changes) || size > sizeof(request) || header.nlmsg_len > size)
        return REAL(sendmsg)(socket, &message, flags);

    if (asks && (header.nlmsg_flags & NLM_F_DUMP) != 0) {
        send_no_op(socket, header.nlmsg_seq, dump_mark);
        return REAL(sendmsg)(socket, &message, flags);
    }
    constexpr std::size_t fixed_part = offsetof(LinkRequest, attributes);
    const Attributes attributes{request.attributes,
                                header.nlmsg_len > fixed_part ? header.nlmsg_len - fixed_part : 0};
    if (request.link.ifi_index != interface_index &&
        (request.link.ifi_index != 0 || !attributes.find(IFLA_IFNAME).is_our_name())) {
        return REAL(sendmsg)(socket, &message, flags);
    }
    if (changes) change_link(request.link, attributes);
    if (asks && !send_no_op(socket, header.nlmsg_seq, single_mark)) return -1;
    if ((header.nlmsg_flags & NLM_F_ACK) != 0 && !send_no_op(socket, header.nlmsg_seq, 0)) return -1;
    return static_cast<ssize_t>(size);
}

ssize_t receive_netlink(int socket, msghdr& message, int flags) {
    Acknowledgement next{};
    const ssize_t size = REAL(recv)(socket, &next, sizeof(next), (flags & MSG_DONTWAIT) | MSG_PEEK);
    if (size < 0) return -1;
    const std::uint32_t mark = next.body.msg.nlmsg_pid;
    if (next.header.nlmsg_type != NLMSG_ERROR || next.body.msg.nlmsg_type != NLMSG_NOOP ||
        (mark != single_mark && mark != dump_mark)) {
        return REAL(recvmsg)(socket, &message, flags);
    }
    if ((flags & MSG_PEEK) == 0) REAL(recv)(socket, &next, sizeof(next), MSG_DONTWAIT);
    const sockaddr_nl kernel{AF_NETLINK, 0, 0, 0};
    give_address(&kernel, sizeof(kernel), message.msg_name, &message.msg_namelen);
    message.msg_controllen = 0;
    message.msg_flags = 0;
    return Description{next.header, mark == dump_mark}.give(message, flags);
}

}  // namespace canisle::preload
