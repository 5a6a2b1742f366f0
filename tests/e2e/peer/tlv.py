"""The padded type-length-value form of SCTP's chunks and parameters, and of M3UA's parameters."""

import struct


def encode(kind, value):
    return struct.pack("!HH", kind, 4 + len(value)) + value + bytes(-len(value) % 4)


def decode(data):
    while data:
        kind, length = struct.unpack_from("!HH", data)
        assert 4 <= length <= len(data), f"a wrong length in {data.hex()}"
        yield kind, data[4:length]
        data = data[length + -length % 4:]
