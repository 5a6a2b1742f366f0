"""The messages and components of Q.773."""

import collections
import dataclasses

from peer import ber

BEGIN, END, CONTINUE, ABORT = 0x62, 0x64, 0x65, 0x67
INVOKE, RETURN_RESULT, RETURN_ERROR, REJECT = 0xA1, 0xA2, 0xA3, 0xA4
OTID, DTID, P_ABORT_CAUSE, DIALOGUE_PORTION, COMPONENTS = 0x48, 0x49, 0x4A, 0x6B, 0x6C
AARQ, AARE = 0x60, 0x61
DIALOGUE_AS_ID = bytes([0, 17, 0x86, 5, 1, 1, 1])  # 0.0.17.773.1.1.1

# `code` is the operation or the error; `parameter` is a whole element.
Component = collections.namedtuple("Component", "kind invoke_id code parameter")


@dataclasses.dataclass
class Message:
    kind: int
    otid: bytes | None
    dtid: bytes | None
    accepted_context: bytes | None
    p_abort_cause: int | None
    components: list

    @property
    def summary(self):
        """The kind of message, then the operations that it invokes."""
        return (self.kind, *(part.code if part.kind == INVOKE else part
                             for part in self.components))

    def argument(self, operation):
        (found,) = (part.parameter for part in self.components if part.code == operation)
        return found


def dialogue_request(context):
    version_1 = ber.encode(0x80, b"\x07\x80")
    name = ber.encode(0xA1, ber.encode(ber.OBJECT_IDENTIFIER, context))
    return ber.encode(DIALOGUE_PORTION, ber.encode(
        ber.EXTERNAL, ber.encode(ber.OBJECT_IDENTIFIER, DIALOGUE_AS_ID),
        ber.encode(0xA0, ber.encode(AARQ, version_1, name))))


def invoke(invoke_id, operation, argument=b""):
    return ber.encode(INVOKE, ber.integer(ber.INTEGER, invoke_id),
                      ber.integer(ber.INTEGER, operation), argument)


def return_result(invoke_id):
    return ber.encode(RETURN_RESULT, ber.integer(ber.INTEGER, invoke_id))


def encode(kind, otid=None, dtid=None, dialogue=b"", components=()):
    ids = (ber.encode(tag, value) for tag, value in ((OTID, otid), (DTID, dtid)) if value)
    return ber.encode(kind, *ids, dialogue,
                      ber.encode(COMPONENTS, *components) if components else b"")


def provider_abort(dtid, cause=1):
    """By default for an unrecognized transaction id."""
    return ber.encode(ABORT, ber.encode(DTID, dtid), ber.integer(P_ABORT_CAUSE, cause))


def _decode_component(kind, content):
    (_, invoke_id), *rest = ber.elements(content)
    code = ber.to_int(rest[0][1]) if rest else None
    parameter = b"".join(ber.encode(*element) for element in rest[1:])
    return Component(kind, ber.to_int(invoke_id), code, parameter)


def decode(data):
    ((kind, content),) = ber.elements(data)
    response = ber.find(content, DIALOGUE_PORTION, ber.EXTERNAL, 0xA0, AARE) or b""
    accepted = ber.find(response, 0xA2, ber.INTEGER) == b"\0"
    cause = ber.find(content, P_ABORT_CAUSE)
    components = ber.elements(ber.find(content, COMPONENTS) or b"")
    return Message(
        kind, ber.find(content, OTID), ber.find(content, DTID),
        ber.find(response, 0xA1, ber.OBJECT_IDENTIFIER) if accepted else None,
        None if cause is None else ber.to_int(cause),
        [_decode_component(*component) for component in components])
