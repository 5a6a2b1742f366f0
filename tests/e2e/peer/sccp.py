"""Unitdata (Q.713 4.10), with ITU addresses that route on a global title."""

import collections

from peer import digits

SERVICE_INDICATOR = 3
UDT = 0x09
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
