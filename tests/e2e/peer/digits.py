"""Digits two to a byte, and the numbers of ISUP (Q.763 3.9) and TS 24.008 (10.5.4.7)."""

import collections

UNKNOWN, NATIONAL, INTERNATIONAL = 2, 3, 4  # ISUP's natures of address
BCD_TYPES = {UNKNOWN: 0, INTERNATIONAL: 1, NATIONAL: 2}
E164 = 1

Number = collections.namedtuple("Number", "digits nature", defaults=[INTERNATIONAL])


def pack(digits, filler):
    digits += filler * (len(digits) % 2)
    return bytes.fromhex(digits[::-1])[::-1]


def unpack(packed):
    return packed[::-1].hex()[::-1].upper()


def to_isup(number, indicators=0):
    odd = len(number.digits) % 2
    return bytes([odd << 7 | number.nature, E164 << 4 | indicators]) + pack(number.digits, "0")


def from_isup(octets):
    digits = unpack(octets[2:])
    return Number(digits[:len(digits) - (octets[0] >> 7)].removesuffix("F"), octets[0] & 0x7F)


def to_bcd(number):
    return bytes([0x80 | BCD_TYPES[number.nature] << 4 | E164]) + pack(number.digits, "F")


def from_bcd(octets):
    natures = {kind: nature for nature, kind in BCD_TYPES.items()}
    return Number(unpack(octets[1:]).removesuffix("F"), natures[octets[0] >> 4 & 7])
