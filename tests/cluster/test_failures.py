"""Nodes and NATS servers fail under prepaid calls."""

import json
import signal
import time

from harness.node import wait_for


def test_ten_thousand_calls_outlive_their_node(site, record_property):
    doomed, *others = site.start(3, grant_s=6)
    site.all_on(doomed, 10_000, 2000, talk_s=36)
    # Some reports are then on their way, and some of their credit requests.
    received = doomed.get("links")["links"][0]["received"]
    wait_for(lambda: doomed.get("links")["links"][0]["received"] > received + 2000, "reports")
    record_property("lag_ms", doomed.cluster()["lag_ms"])
    doomed.kill()
    killed_at = time.monotonic()
    wait_for(lambda: site.total("scf.calls_resumed") >= 10_000, "the takeover")
    record_property("takeover_s", time.monotonic() - killed_at)

    site.assert_all_agree()
    assert sorted(each.node.counters()["scf.calls_resumed"] for each in others) == [0, 10_000]


def test_calls_go_on_without_a_server_and_without_any(site):
    first, second = site.start(2, stream_records=True)
    site.dial(1200, 200, talk_s=6)
    first.wait_for_checkpoints(50)
    site.nats.kill(site.nats.leader_of(site.nats.logs()[0]))
    site.wait_for_new_calls(400)
    site.nats.close()
    assert "no checkpoint is stored" in wait_for(
        lambda: second.alarms().get("cluster_down"), "the alarm")
    site.wait_for_new_calls(400)
    wait_for(lambda: site.total("cluster.requests_held_back"), "a request to be held back")
    for n in range(3):
        site.nats.start(n)
    for each in first, second:
        each.wait_until_joined(2)
    wait_for(lambda: site.nats.count("mehari_records") == 1200, "the records in their stream")

    site.assert_all_agree()
    assert sum(each.node.counters()["cluster.requests_held_back"] for each in site.members) > 0
    headers, line = site.nats.read("mehari_records", 1)
    assert line in "".join(path.read_text() for path in site.folder.glob("scp*/records/*.jsonl"))
    assert f"Nats-Msg-Id: {json.loads(line)['id']}\r\n" in headers


def test_a_node_that_was_killed_records_its_ringing_calls_once(site):
    doomed, successor = site.start(2, grant_s=4, servers=1)
    site.all_on(doomed, 40, 25, talk_s=8, ring_s=2)
    doomed.wait_for_checkpoints(10)
    site.nats.wait_for_batches()
    doomed.kill()
    successor.wait_for_takeover()
    carried = successor.api.counter("scf.calls_resumed")
    assert 10 <= carried < 40
    doomed.start()

    site.finish()
    records, seconds = site.bills()
    assert len(site.lines()) == 40 and records.keys() == seconds.keys() == site.talks.keys()
    for caller in list(site.talks)[:carried]:
        site.assert_completed(records[caller])
        assert records[caller]["node"] == successor.name


def test_a_node_that_was_paused_gives_up_what_it_lost(site):
    paused, successor = site.start(2)
    site.all_on(paused, 500, 500, talk_s=14)
    paused.node.process.send_signal(signal.SIGSTOP)
    successor.wait_for_checkpoints(500)
    successor.wait_for_rise("diameter.answers", by=250)
    paused.node.process.send_signal(signal.SIGCONT)
    paused.wait_until_joined(2)

    records = site.assert_all_agree()
    assert {record["node"] for record in records.values()} == {successor.name}
    counters = paused.node.counters()
    assert counters["scf.calls_surrendered"] == 500
    assert counters["cluster.supplements"] == counters["scf.calls_lost"] == 0


def test_a_node_that_is_cut_off_from_nats_alone_loses_no_second(site):
    lonely, successor = site.start(2, servers=1)
    site.all_on(lonely, 64, 200, talk_s=12, unblock=False)
    site.nats.wait_for_batches()
    lonely.cut_off()
    # Both now have the calls, and each would charge them.
    successor.wait_for_checkpoints(64)
    wait_for(lambda: lonely.live_calls() <= 56, "some calls to end")
    assert lonely.api.counter("cluster.requests_held_back") > 0
    lonely.reconnect()
    successor.unblock()

    records = site.assert_all_agree(unlinked=successor)
    assert not any(record["duration_estimated"] for record in records.values())
    ended_meanwhile = sum(record["supplement"] for record in records.values())
    assert 8 <= ended_meanwhile < 64 and len(site.lines()) == 64 + ended_meanwhile
    counters = lonely.node.counters()
    assert (counters["cluster.remainders"], counters["cluster.supplements"]) == (
        64, ended_meanwhile)


def test_a_node_that_is_cut_off_from_the_switch_too_costs_nothing(site):
    lonely, successor = site.start(2)
    site.all_on(lonely, 300, 600, talk_s=14)
    lonely.cut_off()
    lonely.ctl("links", "block", "msc1", "--force")
    successor.wait_for_checkpoints(300)
    lonely.reconnect()
    lonely.wait_until_joined(2)

    assert {record["node"] for record in site.assert_all_agree().values()} == {successor.name}
