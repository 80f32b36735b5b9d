"""A slow cable between each pair of tap devices: hosts_relay.py SECONDS JITTER TAP TAP ...

Each frame gets a delay of its own, so frames overtake each other. The taps die with the process.
"""

import fcntl
import heapq
import os
import random
import select
import struct
import sys
import time

TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x0002, 0x1000


def make_tap(name):
    tap = os.open('/dev/net/tun', os.O_RDWR)
    fcntl.ioctl(tap, TUNSETIFF, struct.pack('16sH22x', name.encode(), IFF_TAP | IFF_NO_PI))
    return tap


def relay(seconds, jitter, taps):
    other_end = {tap: taps[n ^ 1] for n, tap in enumerate(taps)}
    in_flight, chance = [], random.Random(0)
    while True:
        wait = max(in_flight[0][0] - time.monotonic(), 0.0) if in_flight else None
        for tap in select.select(taps, [], [], wait)[0]:
            due = time.monotonic() + seconds + chance.uniform(-jitter, jitter)
            heapq.heappush(in_flight, (due, other_end[tap], os.read(tap, 65536)))
        while in_flight and in_flight[0][0] <= time.monotonic():
            _, tap, frame = heapq.heappop(in_flight)
            try:
                os.write(tap, frame)
            except OSError:
                continue  # That end is not up yet.


if __name__ == '__main__':
    made = [make_tap(name) for name in sys.argv[3:]]
    print('ready', flush=True)
    relay(float(sys.argv[1]), float(sys.argv[2]), made)
