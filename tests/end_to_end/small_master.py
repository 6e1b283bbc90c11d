"""A small CANopen master that guards and starts its nodes, with one bug planted on request.

Usage: small_master.py INTERFACE BUG NODE...
"""

import sys
import time

import can

OPERATIONAL = 5
interface, bug, *numbers = sys.argv[1:]
nodes = [int(number) for number in numbers]
bus = can.Bus(interface="socketcan", channel=interface)
started = set()
booted = set()


def send(identifier, data=b"", **keys):
    bus.send(can.Message(arbitration_id=identifier, is_extended_id=False, data=data, **keys))


def await_frame(identifier, patience):
    deadline = time.monotonic() + patience
    while (left := deadline - time.monotonic()) > 0:
        message = bus.recv(left)
        if message is None or message.is_error_frame:
            continue
        if message.arbitration_id & 0x780 == 0x700 and message.data == b"\0":
            booted.add(message.arbitration_id & 0x7F)
        elif message.arbitration_id == identifier:
            return message.data
    return None


def write(node, index, size, value):
    send(0x600 + node, bytes([0x33 - 4 * size, index & 0xFF, index >> 8, 0]) + value.to_bytes(4, "little"))
    return bug == "hasty_sdo" or await_frame(0x580 + node, 0.5) is not None


def may_start(node):
    if node not in started:
        return not (bug == "forgets_last_node" and node == nodes[-1])
    if bug == "restarts_only_after_boot_up":
        return node in booted
    return bug != "ignores_reboot" or node not in booted


def tend(node):
    send(0x700 + node, is_remote_frame=True, dlc=1)
    reply = await_frame(0x700 + node, 0.1)
    if reply is None:
        if bug == "crashes_on_silence" and node in started:
            raise RuntimeError(f"node {node} is silent")
    elif reply[0] & 0x7F == OPERATIONAL:
        if bug == "short_pdo":
            send(0x200 + node, b"\1")
    elif may_start(node) and write(node, 0x100C, 2, 100) and write(node, 0x100D, 1, 10):
        send(0, bytes([1, node]))
        started.add(node)
        booted.discard(node)


while True:
    try:
        for number in nodes:
            tend(number)
    except can.CanOperationError:
        pass  # the queue is full while the cable takes nothing
    time.sleep(0.05)
