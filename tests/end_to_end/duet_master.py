"""Boots node 5, reads it, guards it, exchanges PDOs and sees the cable break of attached.duet().

Usage: duet_master.py slcan|socketcand|socketcan|can-utils PORT|DEVICE|INTERFACE
"""

import select
import subprocess
import sys


class PythonCan:
    def __init__(self, interface, where):
        import can

        self.message = can.Message
        if interface == "socketcand":
            self.bus = can.Bus(interface=interface, channel="can0", host="127.0.0.1", port=int(where))
        elif interface == "slcan":
            channel = f"socket://127.0.0.1:{where}" if where.isdigit() else where
            self.bus = can.Bus(interface=interface, channel=channel, bitrate=250000, sleep_after_open=0)
        else:
            self.bus = can.Bus(interface=interface, channel=where)

    def send(self, frame):
        identifier, data = frame.split("#")
        keys = {"is_remote_frame": True, "dlc": 1} if data == "R1" else {"data": bytes.fromhex(data)}
        self.bus.send(self.message(arbitration_id=int(identifier, 16), is_extended_id=False, **keys))

    def receive(self):
        message = self.bus.recv()
        return f"{message.arbitration_id:03X}#{message.data.hex().upper()}"

    def close(self):
        self.bus.shutdown()


class CanUtils:
    def __init__(self, interface):
        self.interface = interface
        self.dump = subprocess.Popen(["candump", "-L", interface], stdout=subprocess.PIPE, bufsize=0)
        self.sent = {"7FE#00"}
        while not select.select([self.dump.stdout], [], [], 0.1)[0]:
            self.send("7FE#00")

    def send(self, frame):
        self.sent.add(frame)
        subprocess.run(["cansend", self.interface, frame], check=True)

    def receive(self):
        """candump also shows what cansend sent."""
        while (frame := self.dump.stdout.readline().split()[2].decode()) in self.sent:
            pass
        return frame

    def close(self):
        self.dump.terminate()


def main(kind, where):
    bus = CanUtils(where) if kind == "can-utils" else PythonCan(kind, where)

    def exchange(frame, expected):
        bus.send(frame)
        answer = bus.receive()
        assert answer.startswith(expected), f"{frame} was answered by {answer}, not {expected}"

    exchange("7FE#01", "705#00")
    exchange("605#4018100100000000", "585#431810015A000005")  # Schneider's vendor number
    exchange("705#R1", "705#7F")
    exchange("705#R1", "705#FF")
    bus.send("000#0105")
    bus.send("205#0100")
    while not bus.receive().startswith("185#02"):  # output 0 is wired to input 1
        pass
    exchange("705#R1", "705#05")
    exchange("7FE#02", "7FF#01")
    exchange("705#R1", "7FF#02")  # no answer while the cable is cut
    exchange("705#R1", "705#85")
    bus.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
