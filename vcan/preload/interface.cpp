// Finding our interface by name, index and list, and its ioctls.
#include <ifaddrs.h>
#include <linux/can.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include <cstdarg>
#include <cstdlib>
#include <cstring>

#include "vcan/preload/library.hpp"

namespace canisle::preload {

unsigned interface_flags(const Link& link) { return IFF_NOARP | (link.up != 0 ? IFF_UP | IFF_RUNNING : 0); }

namespace {

bool concerns_our_interface(unsigned long request, const ifreq* argument) {
    switch (request) {
        case SIOCGIFNAME: return argument->ifr_ifindex == interface_index;
        case SIOCGIFINDEX:
        case SIOCGIFFLAGS:
        case SIOCSIFFLAGS:
        case SIOCGIFMTU:
        case SIOCGIFHWADDR:
        case SIOCGIFTXQLEN:
        case SIOCSIFTXQLEN: return is_our_name(argument->ifr_name);
        default: return false;
    }
}

int control_interface(unsigned long request, ifreq& argument) {
    switch (request) {
        case SIOCGIFNAME: std::strcpy(argument.ifr_name, interface_name()); break;
        case SIOCGIFINDEX: argument.ifr_ifindex = interface_index; break;
        case SIOCGIFFLAGS: argument.ifr_flags = static_cast<short>(interface_flags(ask_for_link())); break;
        case SIOCSIFFLAGS: return ask({Question::About::set_up, 0, 0, argument.ifr_flags & IFF_UP});
        case SIOCGIFMTU: argument.ifr_mtu = CAN_MTU; break;
        case SIOCGIFHWADDR: argument.ifr_hwaddr = {ARPHRD_CAN, {}}; break;
        case SIOCGIFTXQLEN: argument.ifr_qlen = queue_length; break;
        default: break;
    }
    return 0;
}

int give_last_timestamp(int descriptor, bool in_nanoseconds, void* out) {
    constexpr std::int64_t second = 1'000'000'000;
    const std::int64_t stamp = memo_of(descriptor).last_timestamp;
    if (stamp == 0) return fail(ENOENT);
    if (in_nanoseconds) {
        *static_cast<timespec*>(out) = {stamp / second, stamp % second};
    } else {
        *static_cast<timeval*>(out) = {stamp / second, stamp % second / 1000};
    }
    return 0;
}

}  // namespace

}  // namespace canisle::preload

using namespace canisle::preload;

#pragma GCC visibility push(default)
extern "C" {

int ioctl(int descriptor, unsigned long request, ...) noexcept {
    va_list arguments;
    va_start(arguments, request);
    void* const argument = va_arg(arguments, void*);
    va_end(arguments);
    if (argument != nullptr && interface_name() != nullptr) {
        if (concerns_our_interface(request, static_cast<ifreq*>(argument)))
            return control_interface(request, *static_cast<ifreq*>(argument));
        if ((request == SIOCGSTAMP || request == SIOCGSTAMPNS) && identify(descriptor).is_can())
            return give_last_timestamp(descriptor, request == SIOCGSTAMPNS, argument);
    }
    return REAL(ioctl)(descriptor, request, argument);
}

unsigned if_nametoindex(const char* name) noexcept {
    return is_our_name(name) ? interface_index : REAL(if_nametoindex)(name);
}

char* if_indextoname(unsigned index, char name[IF_NAMESIZE]) noexcept {
    if (index != interface_index || interface_name() == nullptr) return REAL(if_indextoname)(index, name);
    return std::strcpy(name, interface_name());
}

// The C library frees the list and each name with free().
struct if_nameindex* if_nameindex() noexcept {
    struct if_nameindex* const list = REAL(if_nameindex)();
    if (list == nullptr || interface_name() == nullptr) return list;
    std::size_t count = 0;
    for (; list[count].if_name != nullptr; ++count) {
        if (!is_our_name(list[count].if_name)) continue;
        list[count].if_index = interface_index;
        return list;
    }
    auto* const longer = static_cast<struct if_nameindex*>(std::realloc(list, (count + 2) * sizeof(*list)));
    if (longer == nullptr) return list;
    longer[count] = {interface_index, strdup(interface_name())};
    longer[count + 1] = {};
    return longer;
}

// The C library frees its list as one block, so an entry of ours can hang on the end.
int getifaddrs(ifaddrs** list) noexcept {
    static constinit ifaddrs ours{};
    const int result = REAL(getifaddrs)(list);
    if (result != 0 || *list == nullptr || interface_name() == nullptr) return result;
    ours.ifa_name = const_cast<char*>(interface_name());
    ours.ifa_flags = interface_flags(ask_for_link());
    while (*list != nullptr) list = &(*list)->ifa_next;
    *list = &ours;
    return result;
}

}  // extern "C"
#pragma GCC visibility pop
