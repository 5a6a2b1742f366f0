"""CAP phase 2 (GSM 09.78): what a switch sends, and the parts that it reads of the answers.

A builder returns an operation code and its argument.
"""

from peer import ber, digits

CONTEXT = bytes([4, 0, 0, 1, 0, 50, 1])  # 0.4.0.0.1.0.50.1

INITIAL_DP, CONNECT, RELEASE_CALL, REQUEST_REPORT, EVENT_REPORT, CONTINUE = 0, 20, 22, 23, 24, 31
APPLY_CHARGING, APPLY_CHARGING_REPORT, ACTIVITY_TEST = 35, 36, 55
MISSING_CUSTOMER_RECORD = 6

COLLECTED_INFO, O_BUSY, O_ANSWER, O_DISCONNECT = 2, 5, 7, 9
TERM_ATTEMPT_AUTHORIZED, T_ANSWER, T_DISCONNECT = 12, 15, 17
SPECIFIC_INFO_TAGS = {O_BUSY: 0xA3, O_DISCONNECT: 0xA7, T_DISCONNECT: 0xAC}
NORMAL_CLEARING, USER_BUSY = 16, 17

CALLING = "999555020001"
IMSI = "001010000000001"


def initial_dp(service_key, called):
    network_provided = 3
    return INITIAL_DP, ber.encode(
        ber.SEQUENCE,
        ber.integer(0x80, service_key),
        ber.encode(0x83, digits.to_isup(digits.Number(CALLING), network_provided)),
        ber.integer(0x9C, COLLECTED_INFO),
        ber.encode(0x9F32, digits.pack(IMSI, "F")),
        ber.encode(0x9F38, digits.to_bcd(called)))


def event_report(event, leg, request, cause=None):
    specific = b""
    if cause is not None:
        specific = ber.encode(0xA2, ber.encode(
            SPECIFIC_INFO_TAGS[event], ber.encode(0x80, bytes([0x80, 0x80 | cause]))))
    return EVENT_REPORT, ber.encode(
        ber.SEQUENCE, ber.integer(0x80, event), specific, ber.encode(0xA3, ber.integer(0x81, leg)),
        ber.encode(0xA4, ber.integer(0x80, 0 if request else 1)))


def answer(event=O_ANSWER):
    return event_report(event, leg=2, request=False)


def disconnect(event=O_DISCONNECT):
    return event_report(event, leg=1, request=True, cause=NORMAL_CLEARING)


def charging_report(milliseconds, call_active):
    """The time counts from the answer."""
    return APPLY_CHARGING_REPORT, ber.encode(ber.OCTET_STRING, ber.encode(
        0xA0,
        ber.encode(0xA0, ber.integer(0x81, 1)),
        ber.encode(0xA1, ber.integer(0x80, milliseconds // 100)),
        ber.encode(0x82, b"\xff" if call_active else b"\0")))


def service_key_of(initial):
    return ber.to_int(ber.find(initial, ber.SEQUENCE, 0x80))


def is_terminating(initial):
    return ber.find(initial, ber.SEQUENCE, 0x9C) == bytes([TERM_ATTEMPT_AUTHORIZED])


def called_of(initial):
    if octets := ber.find(initial, ber.SEQUENCE, 0x82):
        return digits.from_isup(octets)
    if octets := ber.find(initial, ber.SEQUENCE, 0x9F38):
        return digits.from_bcd(octets)
    return None


def destination_of(connect):
    return digits.from_isup(ber.find(connect, ber.SEQUENCE, 0xA0, ber.OCTET_STRING))


def events_of(request_report):
    events = ber.elements(ber.find(request_report, ber.SEQUENCE, 0xA0))
    return {ber.to_int(ber.find(event, 0x80)) for _, event in events}


def granted_ms(apply_charging):
    return 100 * ber.to_int(ber.find(apply_charging, ber.SEQUENCE, 0x80, 0xA0, 0x80))


def releases_at_expiry(apply_charging):
    return ber.find(apply_charging, ber.SEQUENCE, 0x80, 0xA0, 0xA1) is not None
