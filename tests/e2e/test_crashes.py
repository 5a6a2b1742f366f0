"""A lone node is killed, or loses a disk. The switch, the records and the OCS must still agree."""

import math
import os
import shutil
import signal

import pytest

from harness import calls
from harness.configuration import CHARGING_KEY, PORTABILITY_KEY
from harness.lab import fields
from harness.node import mehari
from harness.prepaid_lab import prepaid
from peer import cap, tcap

PAGE = 4096
two_cores = [pytest.mark.cross_core,
             pytest.mark.skipif(not {0, 1} <= os.sched_getaffinity(0), reason="needs two cores")]


def outcomes(records, some):
    return {fields(records[call.called], "outcome", "duration_estimated") for call in some}


@pytest.mark.parametrize("before, after", [
    ([0], [0]), pytest.param([0], [0, 1], marks=two_cores),
    pytest.param([0, 1], [0], marks=two_cores)], ids=["same cores", "more cores", "fewer cores"])
def test_live_calls_outlive_a_kill(prepaid_lab, before, after):
    lab = prepaid_lab.start(dataplane={"call_cores": before})
    ringing, postpaid = lab.dial(5), lab.answered_calls(5, CHARGING_KEY)
    for call in ringing:
        calls.assert_supervised(call.receive())
    talking = lab.answered_calls(10) + lab.calls_in_second_grant(20)
    lab.kill_node()

    lab.configure(dataplane={"call_cores": after})
    lab.start_node()
    assert lab.api.get("status")["calls"]["live"] == 40
    for call in ringing:
        call.send(cap.answer())
    live = ringing + postpaid + talking
    lab.use_up_grants(live[::2])
    lab.hang_up(live)
    assert outcomes(lab.assert_all_agree(), live) == {("completed", False)}


def test_kills_at_any_step_write_no_record_twice(prepaid_lab):
    """Files of records close all the time, and are collected. Some starts are killed at once."""
    lab = prepaid_lab.start(records={"max_size": "4KiB"})
    live = lab.calls_in_second_grant(48)
    lab.wait_for_checkpoints()
    for turn in range(4):
        ended = live[turn::4]
        lab.hang_up(ended)
        # The OCS hears of an end only when the checkpoints have it.
        lab.wait_for(lambda: all(lab.seconds_at_ocs()[call.called] > 60 for call in ended),
                     "the final reports")
        if turn % 2:
            lab.wait_for_records(ended)
        lab.node.kill()
        if turn >= 2:
            lab.start_node(connect=False)
            lab.node.kill()
        lab.start_node()
    assert outcomes(lab.assert_all_agree(), live) == {("completed", False)}


@pytest.mark.parametrize("detects_repeats", [True, False])
def test_a_kill_while_final_reports_wait_on_a_slow_ocs(prepaid_lab, detects_repeats):
    lab = prepaid_lab.start(prepaid(detects_repeats=None if detects_repeats else False))
    taken, unread = lab.calls_in_second_grant(10), lab.calls_in_second_grant(10)
    lab.ocs.kill()
    lab.wait_for_ocs(is_open=False)
    lab.start_ocs("--delay", 50, detects_repeats=detects_repeats)
    lab.wait_for_ocs()
    lab.hang_up(taken)
    lab.wait_for(lambda: sum(not each["open"] for each in lab.ocs.sessions().values()) == 10,
                 "the first reports")
    lab.ocs.process.send_signal(signal.SIGSTOP)
    lab.hang_up(unread)
    lab.wait_for_records(taken + unread)
    lab.kill_node()
    lab.ocs.kill()
    before = lab.seconds_at_ocs()

    lab.start_ocs(detects_repeats=detects_repeats)
    lab.start_node()
    if not detects_repeats:
        lab.wait_for(lambda: not any(each["open"] for each in lab.ocs.sessions().values()),
                     "the reservations to be freed")
        assert lab.seconds_at_ocs() == before
        records = lab.records()
        listed = {each["call_id"].replace("-", ";"): each for each in lab.charges()}
        assert len(listed) == 20
        for call in taken + unread:
            charge = listed[records[call.called]["call_id"]]
            assert fields(charge, "state", "seconds") == (
                "in_doubt", math.ceil(call.talk_ms / 1000) - 60)
            mehari("ctl", "charges", "write-off" if call in taken else "resend", charge["id"])
    records = lab.assert_all_agree()
    assert {records[call.called]["charge"] for call in taken + unread} <= {"owed", "in_doubt"}


def lose_the_ocs(lab):
    """Gives calls that go on without it, and calls that have ended since."""
    known = lab.calls_in_second_grant(10)
    lab.ocs.kill()
    lab.wait_for_ocs(is_open=False)
    live = known + lab.answered_calls(10)
    lab.use_up_grants(live)
    lab.hang_up(live[1::2])
    lab.wait_for_records(live[1::2])
    return live[::2], live[1::2]


def test_a_kill_while_calls_go_on_without_an_ocs(prepaid_lab):
    lab = prepaid_lab.start(prepaid(on_ocs_down="continue"))
    live, ended = lose_the_ocs(lab)
    lab.kill_node()

    lab.start_node()
    # The switch has lost these, so only the checkpoints know what it had reported.
    forgotten, live = live[::2], live[1::2]
    for call in forgotten:
        lab.switch.send(call, tcap.provider_abort(call.node_id))
    lab.use_up_grants(live)
    lab.start_ocs()
    lab.wait_for_ocs()
    lab.hang_up(live)
    records = lab.assert_all_agree()
    assert outcomes(records, live + ended) == {("completed", False)}
    assert {records[call.called]["duration_estimated"] for call in forgotten} == {True}


def assert_only_charged_calls_are_turned_away(lab, alarm):
    lab.wait_for(lambda: {alarm, "cannot_store"} <= lab.alarms(), "the alarms")
    assert "cannot store what it owes" in lab.api.fetch("/ready", status=503)
    lab.api.fetch("/health", status=200)
    shed = lab.dial(2) + lab.dial(2, CHARGING_KEY)
    for call in shed:
        assert call.receive().summary == (tcap.END, cap.RELEASE_CALL)
    calls.assert_continued(lab.dial(1, PORTABILITY_KEY)[0].receive())
    return shed


def assert_it_serves_again(lab):
    lab.wait_for(lambda: "cannot_store" not in lab.alarms(), "the alarm to clear")
    lab.api.fetch("/ready", status=200)
    lab.hang_up(lab.calls_in_second_grant(2))


@pytest.mark.parametrize("killed", [False, True])
def test_the_disk_of_the_records_is_full(prepaid_lab, killed):
    disk = prepaid_lab.small_disk("records")
    lab = prepaid_lab.start()
    live = lab.calls_in_second_grant(30)
    disk.fill()
    lab.hang_up(live[:10])
    if not killed:
        shed = assert_only_charged_calls_are_turned_away(lab, "records_disk")
    lab.wait_for(lambda: "cannot_store" in lab.alarms(), "the alarm")
    lab.use_up_grants(live[10:])
    lab.hang_up(live[10:20])
    lab.wait_for(lambda: sum(each["open"] for each in lab.ocs.sessions().values()) == 10,
                 "the final reports")
    assert lab.node.records() == []
    if killed:
        # The records that wait for their disk must be written anew too.
        shutil.rmtree(lab.folder / "journal", ignore_errors=True)
        lab.wait_for(lambda: lab.api.counter("checkpoints.rewrites"), "the rewrite")
        lab.wait_for((lab.folder / "journal" / "state").exists, "the files to be whole")
        lab.node.kill()
        lab.start_node()
        shed = assert_only_charged_calls_are_turned_away(lab, "records_disk")

    disk.make_room()
    assert_it_serves_again(lab)
    lab.hang_up(live[20:])
    records = lab.assert_all_agree()
    assert outcomes(records, live) == {("completed", False)}
    assert outcomes(records, shed) == {("shed", False)}


@pytest.mark.parametrize("killed", ["while it is full", "once there is room"])
def test_the_disk_of_the_checkpoints_is_full(prepaid_lab, killed):
    disk = prepaid_lab.small_disk("journal")
    lab = prepaid_lab.start()
    live = lab.calls_in_second_grant(30)
    lab.wait_for_checkpoints()
    disk.fill()
    lab.hang_up(live[:15])
    shed = assert_only_charged_calls_are_turned_away(lab, "journal_disk")
    lab.wait_for_records(live[:15] + shed)
    assert lab.api.counter("diameter.journal_failures") > 0
    if killed == "while it is full":
        lab.wait_for(lambda: len(lab.node.records()) == 21, "the last record")
        lab.node.kill()
        disk.fill()
        lab.start_node()
        shed += assert_only_charged_calls_are_turned_away(lab, "journal_disk")
        disk.make_room()
    else:
        lab.use_up_grants(live[15:])
        disk.make_room()
        lab.wait_for((disk.folder / "state").exists, "the files to be whole")
        assert lab.api.counter("checkpoints.rewrites") > 0
        assert_it_serves_again(lab)
        lab.kill_node()
        lab.start_node()

    assert_it_serves_again(lab)
    lab.hang_up(live[15:])
    # The files had the ended calls' sessions as live, and such a session stays for 10 minutes.
    records = lab.assert_all_agree(has_idle_sessions=killed == "while it is full")
    assert outcomes(records, live) == {("completed", False)}
    assert outcomes(records, shed) == {("shed", False)}


def test_a_restart_finds_the_disk_of_the_checkpoints_full(prepaid_lab):
    disk = prepaid_lab.small_disk("journal")
    lab = prepaid_lab.start()
    live = lab.calls_in_second_grant(20)
    lab.node.stop(meanwhile=lab.switch.poll, by=signal.SIGUSR2)
    disk.fill()
    lab.start_node()
    lab.hang_up(live[:10])
    assert_only_charged_calls_are_turned_away(lab, "journal_disk")
    disk.make_room()
    assert_it_serves_again(lab)
    lab.hang_up(live[10:])
    assert outcomes(lab.assert_all_agree(), live) == {("completed", False)}


def test_a_restart_ends_the_calls_that_a_full_disk_cannot_keep(prepaid_lab):
    disk = prepaid_lab.small_disk("journal")
    lab = prepaid_lab.start()
    live = lab.answered_calls(30)
    disk.fill()
    lab.use_up_grants(live)
    lab.wait_for(lambda: "journal_disk" in lab.alarms(), "the alarm")
    lab.node.stop(meanwhile=lab.switch.poll, by=signal.SIGUSR2)
    lab.start_node()
    records = lab.records()
    assert len(lab.node.records()) == 30
    for call in live:
        assert records[call.called]["outcome"] == "shutdown"
        assert lab.seconds_at_ocs()[call.called] == records[call.called]["ocs_seconds"] >= 60


def test_the_backlog_for_the_ocs_is_full(prepaid_lab):
    lab = prepaid_lab.start(prepaid(on_ocs_down="continue"), diameter={"max_backlog": 20})
    live, ended = lose_the_ocs(lab)
    shed = assert_only_charged_calls_are_turned_away(lab, "no_ocs")
    assert 'mehari_pool_used{pool="credit_backlog",owner="diameter"} 20\n' in lab.api.fetch(
        "/metrics")
    lab.start_ocs()
    assert_it_serves_again(lab)
    lab.hang_up(live)
    assert outcomes(lab.assert_all_agree(), shed) == {("shed", False)}


@pytest.mark.parametrize("is_empty", [True, False])
def test_the_folder_of_the_checkpoints_is_removed(prepaid_lab, is_empty):
    lab, folder = prepaid_lab.start(prepaid(on_ocs_down="continue")), prepaid_lab.folder / "journal"
    if is_empty:
        shutil.rmtree(folder)
    live, ended = lose_the_ocs(lab)
    if not is_empty:
        # The node may begin to write anew before the folder itself has gone.
        shutil.rmtree(folder, ignore_errors=True)
        lab.wait_for(lambda: "journal_disk" in lab.alarms(), "the alarm")
    lab.wait_for((folder / "state").exists, "the files to be whole")
    lab.kill_node()

    lab.start_ocs()
    lab.start_node()
    lab.hang_up(live)
    assert outcomes(lab.assert_all_agree(), live + ended) == {("completed", False)}


@pytest.mark.parametrize("place", [0, 0.6, 1])
def test_a_page_of_the_checkpoints_is_damaged(prepaid_lab, place):
    lab = prepaid_lab.start(prepaid(on_ocs_down="continue"))
    live, ended = lose_the_ocs(lab)
    lab.hang_up(live)
    lab.wait_for_records(live)
    lab.kill_node()
    (file,) = lab.folder.glob("journal/*.checkpoints")
    with file.open("r+b") as damaged:
        damaged.seek(int((file.stat().st_size // PAGE - 1) * place) * PAGE)
        damaged.write(b"\xa5" * PAGE)
    found = file.read_bytes()

    lab.start_ocs()
    lab.start_node()
    lab.wait_for(lambda: "journal_damaged" in lab.alarms(), "the alarm")
    assert outcomes(lab.assert_all_agree(), live + ended) == {("completed", False)}
    assert file.with_name(file.name + ".damaged").read_bytes() == found


def test_narrow_transaction_ids_bill_no_new_caller_for_an_old_call(prepaid_lab):
    lab = prepaid_lab.start(calls={"capacity": 64, "transaction_ids": [4096, 4096 + 255]})
    old = lab.calls_in_second_grant(20)
    lab.kill_node()
    lab.start_node()
    # Their ids go all round the range.
    for _ in range(12):
        new = lab.answered_calls(25)
        assert not {call.node_id for call in new} & {call.node_id for call in old}
        lab.hang_up(new)
        lab.wait_for_records(new)
    new = lab.answered_calls(25)
    lab.hang_up(old, kind=tcap.END)  # which names no id of the switch's
    lab.hang_up(new)
    assert outcomes(lab.assert_all_agree(), new) == {("completed", False)}
