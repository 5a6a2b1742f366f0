"""Nodes are stopped, restarted and drained under prepaid calls."""

import signal

import pytest

from harness.node import wait_for


def wait_for_a_successor(site, member, other):
    # The heartbeat that tells of its calls also tells of its link.
    wait_for(lambda: member.hears_of_calls_on(other) or site.calls_are_over(), "the other")


def start_again(site, member):
    member.start()
    wait_for(lambda: member.get("status")["ready"] or site.calls_are_over(), "its link")
    member.wait_until_joined(2)


def test_a_stop_and_a_restart_cut_no_call(site):
    members = site.start(2, servers=1)
    site.dial(700, 100, talk_s=3, ring_s=1)
    members[0].wait_for_checkpoints(50)
    for member, other, how in (*members, signal.SIGTERM), (*members[::-1], signal.SIGUSR2):
        wait_for_a_successor(site, member, other)
        member.stop(how)
        assert member.node.counters()["scf.calls_surrendered"] >= 50
        start_again(site, member)

    site.assert_all_agree()
    assert len(site.lines()) == 700
    assert site.nats.logs() == []


def test_a_rolling_drain_under_load(site):
    members = site.start(2)
    site.dial(800, 100, talk_s=5)
    members[0].wait_for_checkpoints(50)
    surrendered = 0
    for member, other in members, members[::-1]:
        wait_for_a_successor(site, member, other)
        assert "is drained" in member.ctl("drain", "--hand-over").stdout
        member.stop()
        surrendered += member.node.counters()["scf.calls_surrendered"]
        start_again(site, member)

    site.assert_all_agree()
    assert surrendered >= 50
    wait_for(lambda: site.nats.logs() == [], "the logs to go")


def test_two_nodes_that_stop_together_record_and_settle_every_call(site):
    members = site.start(2, grant_s=1, servers=1)
    site.dial(200, 100, talk_s=600, ring_s=1.5)
    wait_for(lambda: site.total("scf.calls") == 200 and site.total("cluster.checkpoints") > 200,
             "calls that ring, and calls that have reported")
    site.stop_together(members)

    records, seconds = site.bills()
    assert len(site.lines()) == 200 and records.keys() == seconds.keys() == site.talks.keys()
    assert {record["outcome"] for record in records.values()} == {"shutdown"}
    answered = [record for record in records.values() if record["answered_at"]]
    assert len(answered) >= 50
    for record in answered:
        site.assert_cut_by_a_stop(record)
    assert site.nats.logs() == []


def test_charges_that_nats_has_lost_are_in_doubt(site):
    (member,) = site.start(1, grant_s=60, servers=1)
    site.all_on(member, 10, 200, talk_s=3)
    site.ocs.kill()
    wait_for(lambda: len(site.lines()) == 10, "the records")
    member.stop()
    site.nats.lose_all_data()
    member.start()

    def listed():
        return sorted((each["state"], each["seconds"]) for each in member.get("charges")["charges"])
    expected = sorted(("in_doubt", each["ocs_seconds"]) for each in site.lines())
    wait_for(lambda: listed() == expected, "the charges")


@pytest.mark.parametrize("nodes", [1, 2])
def test_a_stop_without_nats_loses_no_second(site, nodes):
    stopped, *others = site.start(nodes, servers=1)
    site.all_on(stopped, 32, 200, talk_s=8, unblock=False)
    site.nats.wait_for_batches()
    site.nats.close()
    wait_for(lambda: stopped.live_calls() <= 28, "some calls to end")
    stopped.stop()
    assert site.lines() == [] and "for the next start" in stopped.node.output
    site.nats.start(0)
    for other in others:
        site.keep_a_switch_up()
        other.unblock()
        wait_for(lambda: len(site.lines()) == 32, "the other node to end the calls")
        assert {(each["node"], each["outcome"]) for each in site.lines()} == {(other.name, "lost")}
    stopped.start()
    wait_for(lambda: len(site.lines()) >= 32 * nodes, "the records")

    site.finish()
    records, seconds = site.bills()
    assert len(site.lines()) == 32 * nodes and records.keys() == seconds.keys() == site.talks.keys()
    cut = [record for record in records.values() if record["outcome"] == "shutdown"]
    assert 0 < len(cut) <= 28
    for record in records.values():
        site.assert_cut_by_a_stop(record) if record in cut else site.assert_completed(record)
