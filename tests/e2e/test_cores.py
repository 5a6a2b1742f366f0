"""Several call cores behind one association."""

import os
import random

import pytest

from harness import calls
from harness.configuration import CHARGING_KEY
from peer import cap, tcap

CALLS = 400


def charged_call(switch, called, duration_ms):
    """Yields wherever other calls may come in between."""
    call = switch.dial(CHARGING_KEY, called)
    yield
    calls.assert_supervised(call.receive())
    call.send(cap.answer())
    yield
    for elapsed in range(60_000, duration_ms, 60_000):
        call.send(cap.charging_report(elapsed, call_active=True))
        yield
        assert call.receive().summary == (tcap.CONTINUE, cap.APPLY_CHARGING)
    call.send(cap.charging_report(duration_ms, call_active=False), cap.disconnect())
    yield
    calls.assert_ended(call.receive())


@pytest.mark.cross_core
@pytest.mark.skipif(not {0, 1} <= os.sched_getaffinity(0), reason="needs cores 0 and 1")
def test_every_message_reaches_its_dialogue(start_lab):
    lab = start_lab(dataplane={"io_cores": [0], "call_cores": [0, 1]})
    durations = {f"99955504{n:04}": 100 + 500 * n for n in range(CALLS)}
    live = [charged_call(lab.switch, *call) for call in durations.items()]
    order = random.Random(1)
    while live:
        call = order.choice(live)
        try:
            next(call)
        except StopIteration:
            live.remove(call)

    records = lab.finish()
    assert sorted((record["called"], record["duration_ms"], record["outcome"])
                  for record in records) == [(*call, "completed") for call in durations.items()]
    assert len({record["id"] for record in records}) == CALLS
    assert not any(dialogue.inbox for dialogue in lab.switch.dialogues.values())
    shares = [lab.node.counters()[f"core.{core}.calls"] for core in (0, 1)]
    assert sum(shares) == CALLS and min(shares) > CALLS // 4
