"""Checks how SocketCAN behaves on an otherwise silent interface. The same checks run under --preload and on a
real kernel, which is what vouches for their expectations.

Usage: socket_checks.py INTERFACE
"""

import errno
import fcntl
import json
import os
import select
import socket
import struct
import subprocess
import sys
import threading
import time
from socket import CAN_RAW_FILTER, CAN_RAW_LOOPBACK, CAN_RAW_RECV_OWN_MSGS, SOL_CAN_RAW, SOL_SOCKET

NAME = sys.argv[1]
SO_TIMESTAMP, SO_TIMESTAMPNS, SIOCGSTAMP, SIOCGIFFLAGS, SIOCGIFMTU = 29, 35, 0x8906, 0x8913, 0x8921
EFF, RTR, INVERTED = 0x80000000, 0x40000000, 0x20000000
LAST = 0x7F0


def frame(identifier, data=b""):
    return struct.pack("IB3x8s", identifier, len(data), data)


def raw(*options):
    result = socket.socket(socket.PF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
    for option in options:
        result.setsockopt(*option)
    result.bind((NAME,))
    return result


def filters(*pairs):
    return SOL_CAN_RAW, CAN_RAW_FILTER, b"".join(struct.pack("II", *pair) for pair in pairs)


def identifiers_until_last(receiver):
    return list(iter(lambda: struct.unpack_from("I", receiver.recv(16))[0], LAST))


def error_of(call, *arguments):
    try:
        call(*arguments)
    except OSError as error:
        return error.errno


def check_interface_is_found():
    index = socket.if_nametoindex(NAME)
    assert socket.if_indextoname(index) == NAME and (index, NAME) in socket.if_nameindex()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        flags = fcntl.ioctl(any_socket, SIOCGIFFLAGS, struct.pack("16s24x", NAME.encode()))
        assert struct.unpack_from("H", flags, 16)[0] & 0x41 == 0x41  # up and running
        unknown = struct.pack("16s24x", b"nosuch0")
        assert error_of(fcntl.ioctl, any_socket, SIOCGIFMTU, unknown) == errno.ENODEV
    for selection in [NAME], []:
        links = json.loads(subprocess.check_output(["ip", "-json", "link", "show", *selection]))
        assert [link["link_type"] for link in links if link["ifname"] == NAME] == ["can"]
    assert "lo" in [link["ifname"] for link in links]


def check_socket_describes_itself():
    with raw(filters((1, 2))) as ours, socket.socket(fileno=os.dup(ours.fileno())) as copy:
        assert (copy.family, copy.type, copy.proto) == (socket.PF_CAN, socket.SOCK_RAW, 0)
        assert copy.getsockname() == (NAME,)
        assert copy.getsockopt(SOL_CAN_RAW, CAN_RAW_FILTER, 64) == struct.pack("II", 1, 2)
        assert copy.getsockopt(SOL_CAN_RAW, CAN_RAW_LOOPBACK) == 1


def check_mistakes_are_refused():
    with socket.socket(socket.PF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as unbound, raw() as bound:
        assert error_of(unbound.send, frame(1)) == errno.ENXIO
        assert error_of(bound.send, b"short") == errno.EINVAL
        assert error_of(bound.send, struct.pack("IB11x", 1, 9)) == errno.EINVAL
        assert error_of(bound.setsockopt, SOL_CAN_RAW, CAN_RAW_FILTER, b"odd") == errno.EINVAL
        assert error_of(bound.setsockopt, SOL_CAN_RAW, 99, 1) == errno.ENOPROTOOPT
        assert error_of(bound.recv, 16, socket.MSG_DONTWAIT) == errno.EAGAIN
        unbound.sendto(frame(1), (NAME,))
        assert bound.recvfrom(72) == (frame(1), (NAME,))


def check_filters():
    sent = [0x181, 0x201, 0x181 | EFF, 0x181 | RTR]
    last = (LAST, 0x7FF)
    cases = [
        ([filters((0x181, 0x7FF), last)], [0x181, 0x181 | EFF, 0x181 | RTR]),
        ([filters((0x181, EFF | RTR | 0x7FF), last)], [0x181]),
        ([filters((EFF, EFF), last)], [0x181 | EFF]),
        ([filters((0x181 | INVERTED, 0x7FF))], [0x201]),
        ([filters((0x201 | INVERTED, 0x7FF), (0, EFF)), (SOL_CAN_RAW, 6, 1)], [0x181, 0x181 | RTR]),  # joined
    ]
    receivers = [raw(*options) for options, _ in cases]
    with raw() as sender, raw(filters()) as deaf:
        for identifier in [*sent, LAST]:
            sender.send(frame(identifier))
        assert list(map(identifiers_until_last, receivers)) == [expected for _, expected in cases]
        assert error_of(deaf.recv, 16, socket.MSG_DONTWAIT) == errno.EAGAIN


def check_own_messages_and_loopback():
    with raw((SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, 1)) as echoed, raw() as plain:
        echoed.send(frame(1))
        assert echoed.recvmsg(16)[2] == socket.MSG_CONFIRM | socket.MSG_DONTROUTE
        assert plain.recvmsg(16)[2] == socket.MSG_DONTROUTE
        with raw((SOL_CAN_RAW, CAN_RAW_LOOPBACK, 0)) as private:
            private.send(frame(2))
            plain.send(frame(3))
            assert echoed.recv(16) == frame(3)
            echoed.send(frame(LAST))
            assert identifiers_until_last(plain) == []


def check_timestamps():
    with raw((SOL_SOCKET, SO_TIMESTAMP, 1)) as micro, raw((SOL_SOCKET, SO_TIMESTAMPNS, 1)) as nano:
        with raw() as plain, raw() as sender:
            error_of(fcntl.ioctl, plain, SIOCGSTAMP, bytes(16))
            sender.send(frame(1))
            plain.recv(16)
            stamps = [fcntl.ioctl(plain, SIOCGSTAMP, bytes(16))]
        for receiver, kind in (micro, SO_TIMESTAMP), (nano, SO_TIMESTAMPNS):
            [(level, got_kind, stamp)] = receiver.recvmsg(16, 64)[1]
            assert (level, got_kind) == (SOL_SOCKET, kind)
            stamps.append(stamp)
        assert all(abs(struct.unpack("ll", stamp)[0] - time.time()) < 3600 for stamp in stamps)


def check_ways_to_wait_read_and_write():
    with raw() as sender, raw() as receiver, select.epoll() as epoll:
        epoll.register(receiver, select.EPOLLIN)
        poll = select.poll()
        poll.register(receiver, select.POLLIN)
        assert not epoll.poll(0) and not poll.poll(0)
        whole = frame(0x123, b"abc")
        os.writev(sender.fileno(), [whole[:5], whole[5:]])
        assert epoll.poll() and poll.poll() and select.select([receiver], [], [])[0]
        assert receiver.recv(72, socket.MSG_PEEK) == whole
        parts = [bytearray(4), bytearray(68)]
        assert os.readv(receiver.fileno(), parts) == 16 and b"".join(parts)[:16] == whole
        sender.sendmsg([whole])
        assert receiver.recvmsg(4)[::2] == (whole[:4], socket.MSG_TRUNC | socket.MSG_DONTROUTE)
        os.write(sender.fileno(), whole)
        assert os.read(receiver.fileno(), 100) == whole


def check_threads_and_children():
    with raw() as sender, raw() as receiver:
        threads = [threading.Thread(target=sender.send, args=[frame(number)]) for number in range(8)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if (child := os.fork()) == 0:
            sender.send(frame(8))
            os._exit(0)
        os.waitpid(child, 0)
        subprocess.run(["dd", "status=none"], input=frame(LAST), stdout=sender, check=True)
        assert sorted(identifiers_until_last(receiver)) == list(range(9))
        sender.send(frame(9))
        assert subprocess.check_output(["dd", "status=none", "bs=99", "count=1"], stdin=receiver) == frame(9)


def check_a_reused_descriptor_is_left_alone():
    raw().close()
    source, sink = os.pipe()
    assert os.write(sink, b"text") == 4 and os.read(source, 9) == b"text"


def bcm(opcode, identifier, *frames, flags=0, count=0, first_us=0, second_us=0):
    head = struct.pack("3I4l2I", opcode, flags, count, 0, first_us, 0, second_us, identifier, len(frames))
    return head + b"".join(frames)


def check_broadcast_manager():
    timed = socket.CAN_BCM_SETTIMER | socket.CAN_BCM_STARTTIMER
    with socket.socket(socket.PF_CAN, socket.SOCK_DGRAM, socket.CAN_BCM) as manager, raw() as other:
        def told():
            message = manager.recv(999)
            return struct.unpack_from("I", message)[0], message[56:]

        assert error_of(manager.send, bcm(socket.CAN_BCM_TX_READ, 1)) == errno.ENOTCONN
        manager.connect((NAME,))
        assert error_of(manager.send, bcm(socket.CAN_BCM_TX_READ, 1)) == errno.EINVAL
        pair = frame(1, b"a"), frame(1, b"b")
        manager.send(bcm(socket.CAN_BCM_TX_SETUP, 1, *pair, flags=timed | socket.CAN_BCM_TX_COUNTEVT, count=3,
                         first_us=1000))
        assert [other.recv(16) for _ in range(3)] == [*pair, pair[0]]
        assert told() == (socket.CAN_BCM_TX_EXPIRED, b"")
        manager.send(bcm(socket.CAN_BCM_TX_READ, 1))
        assert told() == (socket.CAN_BCM_TX_STATUS, b"".join(pair))
        manager.send(bcm(socket.CAN_BCM_TX_DELETE, 1))
        manager.send(bcm(socket.CAN_BCM_TX_SEND, LAST, frame(LAST)))
        assert identifiers_until_last(other) == []

        manager.send(bcm(socket.CAN_BCM_RX_SETUP, 2, frame(2, b"\x0f")))
        for data in b"\x01", b"\xf1", b"\x02":
            other.send(frame(2, data))
        for data in b"\x01", b"\x02":
            assert told() == (socket.CAN_BCM_RX_CHANGED, frame(2, data))
        manager.send(bcm(socket.CAN_BCM_RX_SETUP, 3, flags=timed, first_us=1000))
        assert told() == (socket.CAN_BCM_RX_TIMEOUT, b"")


for name, check in list(globals().items()):
    if name.startswith("check_"):
        print(name)
        check()
