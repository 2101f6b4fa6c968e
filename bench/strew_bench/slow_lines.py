"""Carries the packets of `scripts/nat-lab --tun`, late and at a limited rate.

Kernels often lack netem. Run inside the lab, with NAME=NAMESPACE for each line.
"""

import ctypes
import fcntl
import os
import select
import struct
import sys
import time
from collections import deque

BITS_A_SECOND = 50e6
# A round trip between two machines crosses a line four times.
DELAY = 0.040 / 4
LONGEST_QUEUE = 0.050

TUNSETIFF = 0x400454CA
TUN_WITHOUT_HEADER = 0x1001


class Direction:
    """One way of one line."""

    def __init__(self, source: int, sink: int) -> None:
        self._source = source
        self._sink = sink
        self._free_at = 0.0
        self._packets: deque[tuple[float, bytes]] = deque()

    def fileno(self) -> int:
        return self._source

    def take(self) -> None:
        now = time.monotonic()
        try:
            while True:
                packet = os.read(self._source, 2048)
                if self._free_at < now + LONGEST_QUEUE:
                    self._free_at = max(self._free_at, now) + 8 * len(packet) / BITS_A_SECOND
                    self._packets.append((self._free_at + DELAY, packet))
        except BlockingIOError:
            pass

    def deliver(self, now: float) -> float:
        """Returns how long the next packet has to wait."""
        while self._packets and self._packets[0][0] <= now:
            os.write(self._sink, self._packets.popleft()[1])
        return self._packets[0][0] - now if self._packets else 1.0


def open_device(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), TUN_WITHOUT_HEADER))
    return device


def enter(namespace: str) -> None:
    with open(f"/run/netns/{namespace}", "rb") as handle:
        if ctypes.CDLL(None, use_errno=True).setns(handle.fileno(), 0) != 0:
            raise OSError(ctypes.get_errno(), f"cannot enter {namespace}")


def main() -> None:
    lines = dict(line.split("=") for line in sys.argv[1:])
    near_ends = [open_device(f"to-{name}") for name in lines]
    directions = []
    for near, namespace in zip(near_ends, lines.values()):
        enter(namespace)
        far = open_device("wan")
        directions += [Direction(near, far), Direction(far, near)]
    print("ready", flush=True)
    while True:
        now = time.monotonic()
        pause = min(direction.deliver(now) for direction in directions)
        for direction in select.select(directions, [], [], pause)[0]:
            direction.take()


if __name__ == "__main__":
    main()
