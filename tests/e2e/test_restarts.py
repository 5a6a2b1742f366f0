"""What a stop and a restart do to each kind of call, and a node with several workers."""

import json
import math
import os
import signal
import subprocess
import time

import pytest

from harness.lab import fields
from harness.node import PATIENCE_S, mehari, running, wait_for
from harness.prepaid_lab import PREPAID_KEY, prepaid
from peer import tcap

LUA_KEY = 40


def lua_service(folder):
    (folder / "watch.lua").write_text('call:attempt(nil, { monitor = true })')
    return {"name": "watch", "kind": "lua", "service_key": LUA_KEY, "script": "watch.lua"}


def test_sigterm_records_and_settles_every_call(prepaid_lab):
    lab, began = prepaid_lab.start(), time.monotonic()
    ringing, talking = lab.dial(5), lab.calls_in_second_grant(30)
    for call in ringing:
        call.receive()
    lab.stop_node()
    most_ms = 60_000 + (time.monotonic() - began) * 1000

    records, seconds = lab.records(), lab.seconds_at_ocs()
    assert len(records) == len(lab.ocs.sessions()) == 35
    for call in ringing + talking:
        record = records[call.called]
        assert record["outcome"] == "shutdown" and call.receive().kind == tcap.ABORT
        assert call.talk_ms <= record["duration_ms"] <= (most_ms if call.talk_ms else 0)
        assert seconds[call.called] == math.ceil(record["duration_ms"] / 1000)


def test_a_scripted_call_that_outlives_a_crash_is_recorded_as_lost(prepaid_lab):
    lab = prepaid_lab.start(prepaid(), lua_service(prepaid_lab.folder))
    (call,) = lab.dial(1, LUA_KEY)
    assert call.receive().kind == tcap.CONTINUE
    lab.kill_node()
    lab.start_node()
    assert call.receive().kind == tcap.ABORT
    lab.wait_for_records([call])
    lab.stop_node()
    assert fields(lab.records()[call.called], "service", "outcome") == ("watch", "lost")


SCENARIO = f"""
[[scenario]]
name = "one of each"
phases = ["cap3"]
service_key = {PREPAID_KEY}
called = "999555010000"
ring = "100ms"
talk = "7500ms"
""" + "".join(f"""
[[scenario.then]]
at = "{n * 300}ms"
called = "99955501000{n}"
talk = "{7500 - n * 200}ms"
""" for n in range(1, 4)) + f"""
[[scenario.then]]
at = "0s"
case = "sms_originating"
ring = "7s"

[[scenario.then]]
at = "0s"
case = "gprs_context"
contexts = [{{ lasts = "7s" }}]

[[scenario.then]]
at = "0s"
service_key = {LUA_KEY}
called = "999555019000"
expect.aborted = true
"""


@pytest.mark.parametrize("how", ["SIGKILL", "SIGUSR2", "ctl restart"])
def test_the_switch_keeps_its_calls_through_a_restart(prepaid_lab, how):
    """In real time, with default timers on both sides. Grants run out while the link is down."""
    lab, scenario = prepaid_lab, prepaid_lab.folder / "calls.toml"
    scenario.write_text(SCENARIO)
    lab.start_ocs("--grant", 1)
    lab.configure(prepaid(), lua_service(lab.folder), port={"device": "memif:sig0.sock"})
    lab.start_node(connect=False)
    wait_for(lab.api.has_open_ocs, "the OCS")
    with running("sim", "run", lab.file, scenario, "--json", stdout=subprocess.PIPE) as switch:
        wait_for(lambda: len(lab.seconds_at_ocs()) == 4, "a report of each voice call")
        if how == "ctl restart":
            mehari("ctl", "restart")
        else:
            lab.node.kill() if how == "SIGKILL" else lab.node.stop(by=signal.SIGUSR2)
            lab.start_node(connect=False)
        verdict = json.loads(switch.communicate(timeout=PATIENCE_S)[0])
    wait_for(lambda: len(lab.node.records()) == 7, "the records")
    lab.node.stop()
    lab.assert_nothing_is_left()

    assert [each for each in verdict["failures"]
            if not each.endswith("the link did not take a message")] == []
    records = sorted(lab.node.records(), key=lambda each: (each["kind"], each["called"]))
    *voice, scripted, data, message = records
    seconds = lab.seconds_at_ocs()
    for n, (record, call) in enumerate(zip(voice, verdict["calls"])):
        assert fields(call, "ended_by", "talk_ms") == ("caller", 7500 - n * 200)
        assert fields(record, "outcome", "duration_ms") == ("completed", call["talk_ms"])
        assert seconds[record["called"]] == math.ceil(call["talk_ms"] / 1000)
    assert scripted["outcome"] == ("lost" if how == "SIGKILL" else "shutdown")
    assert fields(data, "outcome", "octets") == ("completed", 7000)
    assert message["outcome"] == "delivered"
    assert [sum(each["used"][unit] for each in lab.ocs.sessions().values())
            for unit in ("octets", "messages")] == [7000, 1]


@pytest.mark.cross_core
@pytest.mark.skipif(not {0, 1} <= os.sched_getaffinity(0), reason="needs cores 0 and 1")
def test_two_diameter_workers_and_two_record_writers(prepaid_lab):
    lab = prepaid_lab.start(dataplane={"call_cores": [0, 1]}, records={"writers": 2},
                            diameter={"origin_host": "scp1.example.net", "workers": 2})
    assert "scp1.example.net" in lab.ocs.output and "scp1-2.example.net" in lab.ocs.output
    live = lab.calls_in_second_grant(20)
    lab.ocs.process.send_signal(signal.SIGUSR1)
    lab.wait_for(lambda: sum(each["number"] == 2 for each in lab.ocs.charges()) == 20,
                 "the update that answers each Re-Auth")
    lab.hang_up(live[:10])
    lab.wait_for_records(live[:10])
    lab.kill_node()
    assert len(list(lab.folder.glob("records/*.open.jsonl"))) == 2
    lab.start_node()
    lab.hang_up(live[10:])
    records = lab.assert_all_agree()
    assert len({each["id"].partition("-")[0] for each in records.values()}) == 4


def test_check_says_where_checkpoints_go_and_warns_of_a_tmpfs(prepaid_lab):
    disk = prepaid_lab.small_disk("journal")
    prepaid_lab.configure()
    checked = mehari("check", prepaid_lab.file)
    assert f"checkpoints go to {disk.folder}\n" in checked.stdout
    assert f"warning: {disk.folder} is on a tmpfs" in checked.stderr
