"""Two I/O cores, each with one link of the same switch."""

import collections
import contextlib
import itertools
import os

import pytest

from harness import calls, configuration, network
from harness.configuration import CHARGING_KEY, NODE_IP, NOT_PORTED
from peer import cap, ethernet, ip, m3ua, pcap, sccp, sctp, tcap
from peer.switch import PATIENCE_S, ROUTING_CONTEXT, Ssf

pytestmark = [
    pytest.mark.cross_core,
    pytest.mark.skipif(not {0, 1} <= os.sched_getaffinity(0), reason="needs cores 0 and 1")]

ADDRESSES = ["198.18.0.2", "198.18.0.3"]


class Alternating:
    """Loadshares as some STPs do: message by message, whatever the SLS. It can also segment."""

    def __init__(self, asps):
        self.asps = asps
        self.inbox = collections.deque()
        self.segment_size = None
        self._turns = itertools.count()

    def send(self, transfer):
        payloads = [transfer.payload]
        if self.segment_size:
            payloads = sccp.segments(
                sccp.decode(transfer.payload), self.segment_size, next(self._turns))
        for payload in payloads:
            self.asps[next(self._turns) % len(self.asps)].send(transfer._replace(payload=payload))

    def poll(self, timeout):
        for asp in self.asps:
            asp.poll(timeout / 20)
            self.inbox.extend(asp.inbox)
            asp.inbox.clear()


@pytest.fixture
def pair(node_side, switch_side, start_node, tmp_path):
    file = configuration.write(
        tmp_path, dataplane={"io_cores": [0, 1], "call_cores": [0, 1]},
        link=[{"name": f"link{n}", "peer": [address], "routing_context": None}
              for n, address in enumerate(ADDRESSES)],
        application_server={"name": "msc", "links": ["link0", "link1"],
                            "routing_context": ROUTING_CONTEXT, "traffic_mode": "loadshare"},
        calls={"probe_after": "2s", "probe_timeout": "60s", "transaction_ids": [1 << 24, 2 << 24]})
    node = start_node(file, node_side.prefix)
    with contextlib.ExitStack() as stack:
        asps = []
        for address in ADDRESSES:
            with switch_side.entered():
                raw = stack.enter_context(ethernet.open_socket(network.SWITCH_INTERFACE))
            capture = pcap.Capture(tmp_path / f"{address}.pcap")
            host = ip.Host(ethernet.Ethernet(raw, capture), address, NODE_IP, None)
            assert host.resolve(PATIENCE_S)
            asps.append(m3ua.Asp(sctp.Association(host), ROUTING_CONTEXT))
        switch = Ssf(Alternating(asps))
        switch.wait_for(lambda: all(asp.association.established for asp in asps), "associations")
        for asp in asps:
            asp.start()
        switch.wait_for(lambda: all(asp.active for asp in asps), "ASP Active Ack")
        yield node, switch


def durations(node, switch):
    node.stop(meanwhile=switch.poll)
    return [(record["outcome"], record["duration_ms"]) for record in node.records()]


@pytest.mark.parametrize("segment_size", [None, 40])
def test_a_dialogue_and_even_a_message_may_come_on_both_links(pair, segment_size):
    node, switch = pair
    switch.asp.segment_size = segment_size
    for number in range(1, 21):
        call = switch.dial(CHARGING_KEY, NOT_PORTED)
        calls.assert_supervised(call.receive())
        assert call.node_id[0] == 1, "an id outside the configured range"
        calls.end_slice(call, 60_000)
        calls.hang_up(call, 60_000 + 100 * number)
    assert sorted(durations(node, switch)) == [
        ("completed", 60_000 + 100 * number) for number in range(1, 21)]


def call_on_a_link_that_is_then_lost(switch):
    first, second = switch.asp.asps
    call = calls.start_charged_call(switch)
    first.stop()
    switch.wait_for(lambda: not first.active, "ASP Down Ack")
    switch.asp.asps = [second]
    return call


def test_the_abort_at_a_shutdown_crosses_to_the_other_core(pair):
    node, switch = pair
    call = call_on_a_link_that_is_then_lost(switch)
    assert durations(node, switch) == [("shutdown", 0)]
    switch.wait_for(lambda: any(message.kind == tcap.ABORT for message in call.inbox), "the abort")


def test_a_dialogue_outlives_the_link_that_it_began_on(pair):
    node, switch = pair
    call = call_on_a_link_that_is_then_lost(switch)
    assert call.receive().summary == (tcap.CONTINUE, cap.ACTIVITY_TEST)
    calls.hang_up(call, 1_500)
    assert durations(node, switch) == [("completed", 1_500)]
