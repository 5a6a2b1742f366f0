"""The ASP's side of RFC 4666."""

import collections
import struct

from peer import tlv

PAYLOAD_PROTOCOL = 3

# Message class and type.
NOTIFY, DATA = (0, 1), (1, 1)
DUNA, DAVA = (2, 1), (2, 2)
ASP_UP, BEAT, ASP_UP_ACK, BEAT_ACK = (3, 1), (3, 3), (3, 4), (3, 6)
ASP_DOWN, ASP_DOWN_ACK = (3, 2), (3, 5)
ASP_ACTIVE, ASP_ACTIVE_ACK = (4, 1), (4, 3)

ROUTING_CONTEXT, PROTOCOL_DATA = 0x0006, 0x0210
LABEL = struct.Struct("!IIBBBB")

Transfer = collections.namedtuple("Transfer", "opc dpc service network priority sls payload")


class Asp:
    def __init__(self, association, routing_context):
        self.association = association
        self.context = {ROUTING_CONTEXT: struct.pack("!I", routing_context)}
        self.active = False
        self.inbox = collections.deque()

    def start(self):
        self._send(0, ASP_UP, {})

    def stop(self):
        self._send(0, ASP_DOWN, {})

    def send(self, transfer):
        stream = 1 + transfer.sls % (self.association.streams - 1)
        data = LABEL.pack(*transfer[:-1]) + transfer.payload
        self._send(stream, DATA, {**self.context, PROTOCOL_DATA: data})

    def poll(self, timeout):
        self.association.poll(timeout)
        while self.association.inbox:
            self._on_message(self.association.inbox.popleft())

    def _send(self, stream, kind, parameters):
        body = b"".join(tlv.encode(tag, value) for tag, value in parameters.items())
        header = struct.pack("!BxBBI", 1, *kind, 8 + len(body))
        self.association.send(stream, PAYLOAD_PROTOCOL, header + body)

    def _on_message(self, message):
        version, *kind, length = struct.unpack_from("!BxBBI", message.payload)
        assert (message.protocol, version, length) == (PAYLOAD_PROTOCOL, 1, len(message.payload))
        kind, parameters = tuple(kind), dict(tlv.decode(message.payload[8:]))
        if kind == DATA:
            assert message.stream != 0, "DATA on stream 0"
            assert parameters[ROUTING_CONTEXT] == self.context[ROUTING_CONTEXT]
            data = parameters[PROTOCOL_DATA]
            self.inbox.append(Transfer(*LABEL.unpack_from(data), data[LABEL.size:]))
        elif kind == ASP_UP_ACK:
            self._send(0, ASP_ACTIVE, self.context)
        elif kind in (ASP_ACTIVE_ACK, ASP_DOWN_ACK):
            self.active = kind == ASP_ACTIVE_ACK
        elif kind == BEAT:
            self._send(0, BEAT_ACK, parameters)
        else:
            assert kind in (NOTIFY, DUNA, DAVA), f"M3UA message {message.payload.hex()}"
