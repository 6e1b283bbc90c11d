// A master for the calls that Python cannot make. It is built with AddressSanitizer and _FORTIFY_SOURCE.
#include <ifaddrs.h>
#include <linux/can.h>
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cassert>
#include <cstring>

static int open_socket() {
    const int descriptor = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    const sockaddr_can address{AF_CAN, static_cast<int>(if_nametoindex("can0")), {}};
    assert(bind(descriptor, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0);
    return descriptor;
}

int main() {
    ifaddrs* interfaces = nullptr;
    assert(getifaddrs(&interfaces) == 0);
    const ifaddrs* found = interfaces;
    while (std::strcmp(found->ifa_name, "can0") != 0) found = found->ifa_next;
    freeifaddrs(interfaces);

    const int sender = open_socket();
    const int receiver = open_socket();
    can_frame frames[5] = {{1}, {2}, {3}, {4}, {5}};
    iovec parts[5] = {};
    mmsghdr messages[5] = {};
    for (int i = 0; i < 5; ++i) {
        parts[i] = {&frames[i], sizeof(can_frame)};
        messages[i].msg_hdr.msg_iov = &parts[i];
        messages[i].msg_hdr.msg_iovlen = 1;
    }
    assert(sendmmsg(sender, messages, 5, 0) == 5);

    canfd_frame large{};
    const volatile size_t size =
        sizeof(large);  // not known to the compiler, so the checking variants are called
    assert(read(receiver, &large, size) == CAN_MTU && large.can_id == 1);
    assert(recv(receiver, &large, size, 0) == CAN_MTU && large.can_id == 2);
    assert(recvfrom(receiver, &large, size, 0, nullptr, nullptr) == CAN_MTU && large.can_id == 3);
    assert(recvmmsg(receiver, messages, 2, 0, nullptr) == 2);
    assert(frames[0].can_id == 4 && frames[1].can_id == 5 && messages[1].msg_len == CAN_MTU);
}
