"""Just enough of RFC 9260 for the connecting end of one association on one path.

It sends again whatever is not acknowledged, and takes DATA only in order.
"""

import collections
import struct
import time

from peer import tlv

(DATA, INIT, INIT_ACK, SACK, HEARTBEAT, HEARTBEAT_ACK, ABORT, SHUTDOWN, SHUTDOWN_ACK, ERROR,
 COOKIE_ECHO, COOKIE_ACK) = range(12)
SHUTDOWN_COMPLETE = 14
STATE_COOKIE = 7
UNFRAGMENTED = 0x03

OWN_TAG = 0x0BADCAFE
STREAMS = 17
RECEIVE_WINDOW = 1 << 20
CHUNKS_IN_FLIGHT = 48
PACKET_BYTES = 1200
RESEND_AFTER_S = 1.0
TSN_MODULUS = 1 << 32

Message = collections.namedtuple("Message", "stream protocol payload")


def _crc_of_byte(value):
    for _ in range(8):
        value = value >> 1 ^ (0x82F63B78 if value & 1 else 0)
    return value


CRC_TABLE = [_crc_of_byte(value) for value in range(256)]


def crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc = CRC_TABLE[(crc ^ byte) & 0xFF] ^ crc >> 8
    return struct.pack("<I", crc ^ 0xFFFFFFFF)


def chunk(kind, value=b"", flags=0):
    return tlv.encode(kind << 8 | flags, value)


class Association:
    def __init__(self, host, port=2905, node_port=2905):
        self.host = host
        self.ports = (port, node_port)
        self.established = False
        self.streams = 0
        self.inbox = collections.deque()
        self._node_tag = 0
        self._next_tsn = 1
        self._sequences = collections.Counter()
        self._received_tsn = None
        self._unsent = collections.deque()  # of (tsn, chunk), as is the next
        self._in_flight = collections.deque()
        self._handshake = chunk(INIT, struct.pack(
            "!IIHHI", OWN_TAG, RECEIVE_WINDOW, STREAMS, STREAMS, self._next_tsn))
        self._resend_at = 0

    @property
    def all_acknowledged(self):
        return not self._unsent and not self._in_flight

    def send(self, stream, protocol, payload):
        """Queues a message; poll() sends what is queued, bundled."""
        header = struct.pack("!IHHI", self._next_tsn, stream, self._sequences[stream], protocol)
        self._unsent.append((self._next_tsn, chunk(DATA, header + payload, UNFRAGMENTED)))
        self._next_tsn += 1
        self._sequences[stream] += 1

    def poll(self, timeout):
        self._transmit()
        packet = self.host.receive(timeout)
        if packet is None:
            return
        assert packet[8:12] == crc32c(packet[:8] + bytes(4) + packet[12:]), "a wrong CRC32c"
        assert struct.unpack_from("!HH", packet) == self.ports[::-1]
        chunks = [(kind >> 8, kind & 0xFF, value) for kind, value in tlv.decode(packet[12:])]
        for kind, flags, value in chunks:
            self._on_chunk(kind, flags, value)
        if any(kind == DATA for kind, _, _ in chunks):
            self._send_chunks(
                [chunk(SACK, struct.pack("!IIHH", self._received_tsn, RECEIVE_WINDOW, 0, 0))])

    def _transmit(self):
        now = time.monotonic()
        due = []
        if now >= self._resend_at:
            due = [self._handshake] if self._handshake else [data for _, data in self._in_flight]
        if due or not (self._handshake or self._in_flight):
            self._resend_at = now + RESEND_AFTER_S
        while self._unsent and len(self._in_flight) < CHUNKS_IN_FLIGHT:
            self._in_flight.append(self._unsent.popleft())
            due.append(self._in_flight[-1][1])
        self._send_chunks(due)

    def _send_chunks(self, chunks):
        bodies = []
        for one in chunks:
            if not bodies or len(bodies[-1]) + len(one) > PACKET_BYTES:
                bodies.append(b"")
            bodies[-1] += one
        header = struct.pack("!HHI", *self.ports, self._node_tag)
        for body in bodies:
            self.host.send(header + crc32c(header + bytes(4) + body) + body)

    def _on_chunk(self, kind, flags, value):
        if kind == DATA:
            self._on_data(flags, value)
        elif kind == SACK:
            self._on_sack(value)
        elif kind == INIT_ACK:
            self._on_init_ack(value)
        elif kind == COOKIE_ACK:
            self._handshake = None
            self.established = True
        elif kind == HEARTBEAT:
            self._send_chunks([chunk(HEARTBEAT_ACK, value)])
        elif kind == SHUTDOWN:
            self._send_chunks([chunk(SHUTDOWN_ACK)])
        else:
            assert kind in (ABORT, SHUTDOWN_COMPLETE), f"chunk {kind}: {value.hex()}"
            self.established = False

    def _on_init_ack(self, value):
        if self._node_tag:
            return
        self._node_tag, _, _, inbound_streams, first_tsn = struct.unpack_from("!IIHHI", value)
        self.streams = min(STREAMS, inbound_streams)
        self._received_tsn = (first_tsn - 1) % TSN_MODULUS
        self._handshake = chunk(COOKIE_ECHO, dict(tlv.decode(value[16:]))[STATE_COOKIE])
        self._resend_at = 0

    def _on_sack(self, value):
        (acknowledged,) = struct.unpack_from("!I", value)
        while self._in_flight and self._in_flight[0][0] <= acknowledged:
            self._in_flight.popleft()
            self._resend_at = time.monotonic() + RESEND_AFTER_S

    def _on_data(self, flags, value):
        tsn, stream, _, protocol = struct.unpack_from("!IHHI", value)
        assert flags & UNFRAGMENTED == UNFRAGMENTED, "this peer does not reassemble"
        assert stream < STREAMS, f"stream {stream} was not negotiated"
        if tsn == (self._received_tsn + 1) % TSN_MODULUS:
            self._received_tsn = tsn
            self.inbox.append(Message(stream, protocol, value[12:]))
