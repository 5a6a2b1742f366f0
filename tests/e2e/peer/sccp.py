"""Unitdata (Q.713 4.10), with ITU addresses that route on a global title."""

import collections

from peer import digits

SERVICE_INDICATOR = 3
UDT, XUDT = 0x09, 0x11
HOPS = 15
SEGMENTATION, FIRST_SEGMENT, CLASS_1_ASKED = 0x10, 0x80, 0x40
CLASS_1_RETURN_ON_ERROR = 0x81
TITLE_FORM_4_AND_SSN = 0x12

Unitdata = collections.namedtuple("Unitdata", "called calling data")


def address(title, ssn):
    scheme = 1 if len(title) % 2 else 2
    head = [TITLE_FORM_4_AND_SSN, ssn, 0, digits.E164 << 4 | scheme, digits.INTERNATIONAL]
    return bytes(head) + digits.pack(title, "0")


def encode(unitdata):
    pointers = [3, 3 + len(unitdata.called), 3 + len(unitdata.called) + len(unitdata.calling)]
    parts = b"".join(bytes([len(part)]) + part for part in unitdata)
    return bytes([UDT, CLASS_1_RETURN_ON_ERROR, *pointers]) + parts


def decode(message):
    assert message[0] == UDT, f"SCCP message {message.hex()}"
    starts = [pointer + message[pointer] for pointer in (2, 3, 4)]
    return Unitdata(*(message[start + 1:start + 1 + message[start]] for start in starts))


def segments(unitdata, size, reference):
    """XUDTs (4.18) that carry the data in pieces of this size."""
    pieces = [unitdata.data[at:at + size] for at in range(0, len(unitdata.data), size)]
    for index, piece in enumerate(pieces):
        parts = [bytes([len(part)]) + part for part in unitdata._replace(data=piece)]
        pointers = [4 - at + len(b"".join(parts[:at])) for at in range(4)]
        flags = (FIRST_SEGMENT if index == 0 else 0) | CLASS_1_ASKED | len(pieces) - 1 - index
        optional = bytes([SEGMENTATION, 4, flags]) + reference.to_bytes(3, "little") + b"\0"
        yield bytes([XUDT, CLASS_1_RETURN_ON_ERROR, HOPS, *pointers]) + b"".join(parts) + optional
