"""X.690. A tag is its identifier octets read as one number: 0x30, 0xA1, 0x9F32."""

BOOLEAN, INTEGER, OCTET_STRING, OBJECT_IDENTIFIER, EXTERNAL, SEQUENCE = 1, 2, 4, 6, 0x28, 0x30


def encode(tag, *parts):
    content = b"".join(parts)
    length = bytes([len(content)] if len(content) < 128 else [0x81, len(content)])
    return tag.to_bytes((tag.bit_length() + 7) // 8, "big") + length + content


def integer(tag, value):
    return encode(tag, value.to_bytes(value.bit_length() // 8 + 1, "big", signed=True))


def to_int(content):
    return int.from_bytes(content, "big", signed=True)


def _split(data):
    """The first element's tag and content, and what follows it."""
    at = 1
    if data[0] & 0x1F == 0x1F:
        while data[at] & 0x80:
            at += 1
        at += 1
    tag, length, rest = int.from_bytes(data[:at], "big"), data[at], data[at + 1:]
    if length == 0x80:
        tail = rest
        while tail[:2] != b"\0\0":
            tail = _split(tail)[2]
        return tag, rest[:len(rest) - len(tail)], tail[2:]
    if length > 0x80:
        length, rest = int.from_bytes(rest[:length & 0x7F], "big"), rest[length & 0x7F:]
    assert length <= len(rest), f"a length runs past the end of {data.hex()}"
    return tag, rest[:length], rest[length:]


def elements(data):
    found = []
    while data:
        tag, content, data = _split(data)
        found.append((tag, content))
    return found


def find(data, *path):
    """The content at the end of a path of tags, or None."""
    for tag in path:
        data = next((content for found, content in elements(data) if found == tag), None)
        if data is None:
            break
    return data
