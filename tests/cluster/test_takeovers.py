"""Takeovers that do not go straight."""

import time

import pytest

from harness.node import wait_for

# After the version: run and origin, name, serving, ids, no calls, not extra, and a link.
DEAD_HEARTBEAT = b"\7\7\4scp7\0\1\2\0\0\0\0\1"


def test_a_node_with_two_call_cores_takes_its_own_calls_after_a_restart(site):
    # Until the node is back, the switch has no link for a report.
    (only,) = site.start(1, grant_s=8, call_cores=[0, 1])
    site.all_on(only, 300, 600, talk_s=18)
    only.kill()
    only.start(call_cores=[0, 1])
    only.wait_for_checkpoints(300)
    only.ctl("reload")

    site.assert_all_agree()
    assert only.node.counters()["scf.calls_resumed"] == 300


def test_the_successor_dies_as_soon_as_it_has_made_its_claim(site):
    site.start(0)
    first = site.add()
    first.start()
    (log,) = wait_for(site.nats.logs, "its log")
    successor, last = site.add(), site.add()
    for member in successor, last:
        member.start()
    first.wait_until_joined(3)
    site.all_on(first, 2000, 2000, talk_s=24)
    last.ctl("drain", "--no-wait")
    first.kill()
    wait_for(lambda: site.nats.is_claimed(log), "the claim")
    successor.kill()
    last.ctl("resume")
    last.wait_for_checkpoints(2000)

    site.assert_all_agree()


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def make_dead_log(site, other_log, token, version=1):
    """Its writer meant to claim the other."""
    # In version 1: the first batch, not resigned, one intent with its token, and the time.
    return site.make_log([bytes([version, 1, 0, 1]) + varint(int(other_log[-16:], 16))
                          + varint(token) + varint(2 * time.time_ns())])


@pytest.mark.parametrize("first_token, calls", [(99, 20), (98, 0)])
def test_only_the_first_claim_gets_the_calls(site, first_token, calls):
    (only,) = site.start(1, grant_s=120)
    (log,) = site.nats.logs()
    site.all_on(only, 20, 100, talk_s=600)
    site.nats.wait_for_batches()
    only.kill()
    site.nats.request(log.replace("_", ".") + ".claim", str(first_token).encode())
    make_dead_log(site, log, 99)
    only.start()
    only.wait_for_takeover()
    assert only.cluster()["checkpointed"] == calls


def test_a_log_of_a_later_version_is_left_alone_and_that_is_logged(site):
    (only,) = site.start(1)
    later = make_dead_log(site, "0" * 16, 99, version=3)
    site.nats.post("mehari.post.heartbeat", b"\2" + DEAD_HEARTBEAT + b"more")
    wait_for(lambda: "scp7 need a node of a later release" in only.node.output, "the refusal")
    only.node.stop()
    assert not site.nats.is_claimed(later)


def test_a_node_finds_that_a_dead_one_meant_to_take_its_calls(site):
    """To claim the one log and then the other would leave both with nobody."""
    site.start(0)
    only = site.add()
    only.start()
    only.wait_until_joined(1)
    (own,) = site.nats.logs()
    site.all_on(only, 300, 600, talk_s=14)
    make_dead_log(site, own, 99)
    site.nats.post("mehari.post.heartbeat", b"\1" + DEAD_HEARTBEAT)
    only.wait_for_takeover()

    site.assert_all_agree()
    assert only.node.counters()["cluster.hand_overs"] == 1, "its own log went to a new run"


def test_a_log_is_written_anew_when_nats_has_lost_it(site):
    doomed, successor = site.start(2, grant_s=120)
    site.all_on(doomed, 300, 600, talk_s=600)
    site.nats.lose_all_data()
    wait_for(lambda: len(site.nats.logs()) == 2, "the new logs")
    for member in doomed, successor:
        member.wait_until_joined(2)
    wait_for(lambda: max(map(site.nats.bytes_in, site.nats.logs())) > 50_000, "the calls")
    assert doomed.get("links")["links"][0]["received"] < 3 * 300, "reports have written them"
    site.nats.wait_for_batches()  # and so for the purge that follows
    doomed.kill()
    # A call that has yet to reach its core would stay in the log, for the next node.
    wait_for(lambda: successor.api.counter("scf.calls_resumed") == 300, "the calls")

    successor.node.stop()
    records, seconds = site.bills()
    assert records.keys() == seconds.keys() == site.talks.keys()


def test_a_node_that_starts_while_a_server_is_down_has_a_log(site):
    site.start(0)
    site.nats.streams()
    site.nats.processes[2].terminate()
    site.nats.processes[2].wait()
    only = site.add()
    only.start()
    only.wait_until_joined(1)
    (log,) = site.nats.logs()
    assert site.nats.info(log)["config"]["num_replicas"] == 2
    site.nats.start(2)
    wait_for(lambda: site.nats.replicas_of(log) == 3, "the third replica")
    site.nats.kill(0)
    before = site.nats.bytes_in(log)
    wait_for(lambda: site.nats.bytes_in(log) != before and not only.cluster()["fault"], "a batch")
    site.all_on(only, 100, 500, talk_s=8)
    site.assert_all_agree()
