"""Steps of a call that several tests take, each with the answer that it must get."""

from harness.configuration import CHARGING_KEY, NOT_PORTED, PORTABILITY_KEY, PORTED
from peer import cap, digits, tcap

SUPERVISED = (tcap.CONTINUE, cap.REQUEST_REPORT, cap.APPLY_CHARGING, cap.CONTINUE)


def assert_connected(answer, destination):
    assert answer.summary == (tcap.END, cap.CONNECT)
    assert answer.accepted_context == cap.CONTEXT
    assert cap.destination_of(answer.argument(cap.CONNECT)) == (destination, digits.NATIONAL)


def assert_continued(answer):
    assert answer.summary == (tcap.END, cap.CONTINUE)
    assert answer.accepted_context == cap.CONTEXT


def assert_unknown_service(answer, invoke_id=1):
    error = tcap.Component(tcap.RETURN_ERROR, invoke_id, cap.MISSING_CUSTOMER_RECORD, b"")
    assert answer.summary == (tcap.END, error)
    assert answer.accepted_context == cap.CONTEXT


def assert_supervised(answer):
    assert answer.summary == SUPERVISED
    assert answer.accepted_context == cap.CONTEXT


def assert_ended(answer):
    """After an event that suspended the call, the switch must be told what to do with it."""
    assert answer.summary in ((tcap.END, cap.CONTINUE), (tcap.END, cap.RELEASE_CALL))


def place_ported_call(switch):
    assert_connected(switch.dial(PORTABILITY_KEY, PORTED).receive(), "D101555010001")


def start_charged_call(switch, called=NOT_PORTED):
    call = switch.dial(CHARGING_KEY, called)
    assert_supervised(call.receive())
    return call


def end_slice(call, milliseconds):
    """Returns the next ApplyCharging's argument."""
    call.send(cap.charging_report(milliseconds, call_active=True))
    answer = call.receive()
    assert answer.summary == (tcap.CONTINUE, cap.APPLY_CHARGING)
    return answer.argument(cap.APPLY_CHARGING)


def hang_up(call, milliseconds, event=cap.O_DISCONNECT):
    call.send(cap.charging_report(milliseconds, call_active=False), cap.disconnect(event))
    assert_ended(call.receive())
