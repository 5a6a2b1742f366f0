"""Calls that the node supervises to their end."""

import datetime
import time

from harness import calls, configuration, tshark
from harness.configuration import CHARGING_KEY, NOT_PORTED
from harness.lab import fields
from peer import cap, tcap

UNRECOGNIZED_TRANSACTION_ID = 1


def utc_now():
    return datetime.datetime.now(datetime.timezone.utc)


def test_a_charged_call_from_start_to_record(lab):
    before = utc_now()
    call = lab.switch.dial(CHARGING_KEY, NOT_PORTED)
    first = call.receive()
    calls.assert_supervised(first)
    assert cap.events_of(first.argument(cap.REQUEST_REPORT)) >= {cap.O_ANSWER, cap.O_DISCONNECT}
    assert cap.granted_ms(first.argument(cap.APPLY_CHARGING)) == 60_000

    call.send(cap.answer())
    assert cap.granted_ms(calls.end_slice(call, 60_000)) == 60_000
    calls.hang_up(call, 93_700)
    lab.switch.wait_for(lab.node.records, "the record, while the node runs")

    (record,) = lab.finish()
    assert record.pop("id") and record.pop("call_id")
    started, answered, ended = (datetime.datetime.fromisoformat(record.pop(name))
                                for name in ("started_at", "answered_at", "ended_at"))
    assert before - datetime.timedelta(seconds=1) <= started <= answered <= ended <= utc_now()
    assert record == {
        "version": 1, "node": "scp1", "service": "postpaid-20", "service_key": CHARGING_KEY,
        "calling": cap.CALLING, "called": NOT_PORTED, "destination": None, "imsi": cap.IMSI,
        "outcome": "completed", "cause": cap.NORMAL_CLEARING, "duration_ms": 93_700,
        "duration_estimated": False, "kind": "call", "octets": None, "subscriber": None,
        "ocs_result": None, "ocs_seconds": None, "called_type": "e164", "charge": None,
        "supplement": False, "plan": None}
    assert tshark.values(lab.pcap, "camel.maxCallPeriodDuration") == ["600", "600"]


def test_a_busy_call_costs_nothing(lab):
    call = calls.start_charged_call(lab.switch)
    call.send(cap.charging_report(0, call_active=False),
              cap.event_report(cap.O_BUSY, leg=2, request=True, cause=cap.USER_BUSY))
    calls.assert_ended(call.receive())

    (record,) = lab.finish()
    assert fields(record, "outcome", "cause", "answered_at", "duration_ms") == (
        "busy", cap.USER_BUSY, None, 0)


def test_the_last_slice_ends_the_call(start_lab):
    lab = start_lab(services=[configuration.charging(max_duration="90s")])
    call = calls.start_charged_call(lab.switch)
    call.send(cap.answer())
    last = calls.end_slice(call, 60_000)
    assert (cap.granted_ms(last), cap.releases_at_expiry(last)) == (30_000, True)
    call.send(cap.charging_report(90_000, call_active=False), kind=tcap.END)
    lab.switch.wait_for(lab.node.records, "the record")

    (record,) = lab.finish()
    assert fields(record, "outcome", "duration_ms") == ("max_duration", 90_000)


def test_a_repeated_final_report_is_not_charged_again(lab):
    call = calls.start_charged_call(lab.switch)
    call.send(cap.answer())
    calls.hang_up(call, 5_000)
    call.send(cap.charging_report(5_000, call_active=False), cap.disconnect())
    refusal = call.receive()
    assert (refusal.kind, refusal.p_abort_cause) == (tcap.ABORT, UNRECOGNIZED_TRANSACTION_ID)

    assert [record["duration_ms"] for record in lab.finish()] == [5_000]


def test_a_silent_switch_is_probed_and_then_given_up(start_lab):
    lab = start_lab(services=[configuration.charging(slice="1s")],
                    calls={"probe_after": "1s", "probe_timeout": "1s"})
    call = calls.start_charged_call(lab.switch)
    call.send(cap.answer())
    last_heard = time.monotonic()
    calls.end_slice(call, 1_000)

    probe = call.receive()
    assert probe.summary == (tcap.CONTINUE, cap.ACTIVITY_TEST)
    assert time.monotonic() - last_heard >= 2, "probed before the slice and probe_after had passed"

    call.send_components(tcap.return_result(probe.components[0].invoke_id))
    assert call.receive().summary == (tcap.CONTINUE, cap.APPLY_CHARGING), "its report is overdue"
    # After a second missing report in a row, the probe would wait for Tssf.
    calls.end_slice(call, 3_000)
    assert call.receive().summary == (tcap.CONTINUE, cap.ACTIVITY_TEST)
    assert call.receive().kind == tcap.ABORT

    (record,) = lab.finish()
    assert fields(record, "outcome", "duration_estimated") == ("lost", True)
    assert record["duration_ms"] >= 3_000


def test_sigterm_aborts_live_calls_and_stores_every_record(lab):
    ringing, talking, over = (calls.start_charged_call(lab.switch, f"99955503000{n}")
                              for n in range(3))
    for call in (talking, over):
        call.send(cap.answer())
        calls.end_slice(call, 60_000)
    calls.hang_up(over, 61_000)

    records = sorted(lab.finish(), key=lambda record: record["called"])
    assert [record["outcome"] for record in records] == ["shutdown", "shutdown", "completed"]
    assert records[0]["duration_ms"] == 0
    assert records[1]["duration_ms"] >= 60_000 and records[1]["duration_estimated"]
    assert records[2]["duration_ms"] == 61_000
    for call in (ringing, talking):
        assert [message.kind for message in call.inbox] == [tcap.ABORT]
    assert lab.node.counters()["records.stored"] == 3


def test_a_peer_cannot_end_a_call_by_counting_on_from_its_own(lab):
    own, other = (calls.start_charged_call(lab.switch) for _ in range(2))
    own_id = int.from_bytes(own.node_id, "big")
    for step in range(1, 20):
        guess = ((own_id + step) % (1 << 32)).to_bytes(4, "big")
        lab.switch.send(own, tcap.encode(tcap.END, None, guess))
    for call in own, other:
        call.send(cap.answer())
        calls.hang_up(call, 5_000)

    assert [record["duration_ms"] for record in lab.finish()] == [5_000, 5_000]
