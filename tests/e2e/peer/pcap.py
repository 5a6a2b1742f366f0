"""Writes Ethernet frames in the classic pcap format."""

import struct
import time


class Capture:
    def __init__(self, path):
        self.path = path
        path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))

    def add(self, frame):
        seconds, microseconds = divmod(time.time_ns() // 1000, 1_000_000)
        with self.path.open("ab") as out:
            out.write(struct.pack("<IIII", seconds, microseconds, len(frame), len(frame)) + frame)
