"""The ways in which a node is wired to its switch."""

import subprocess

from harness import calls, configuration, network, tshark
from harness.configuration import NODE_IP
from peer import ethernet, ip


def test_answers_the_kernels_arp_and_ping(node_side, switch_side, start_node, tmp_path):
    start_node(configuration.write(tmp_path), node_side.prefix)
    switch_side.ip("address", "add", "198.18.0.3/24", "dev", network.SWITCH_INTERFACE)
    for size in ("0", "57", "1472"):
        ping = subprocess.run([*switch_side.prefix, "ping", "-c1", "-w20", "-s", size, NODE_IP],
                              capture_output=True, text=True)
        assert ping.returncode == 0, ping.stdout + ping.stderr
        assert "BAD CHECKSUM" not in ping.stdout and "wrong data" not in ping.stdout


def test_vlan(start_lab):
    lab = start_lab(vlan=301, port={"vlan": 301})
    link = lab.switch.host.link
    for other in (None, 302):
        stranger = ip.Host(ethernet.Ethernet(link.raw, link.capture, other), "198.18.0.3", NODE_IP)
        assert not stranger.resolve(timeout=0.2)
    calls.place_ported_call(lab.switch)
    lab.finish()
    assert tshark.values(lab.pcap, "frame.number", f"{tshark.FROM_NODE} && !(vlan.id == 301)") == []


def test_gateway(start_lab):
    switch, gateway = "198.18.7.2", "198.18.0.254"
    lab = start_lab(address=switch, router=gateway,
                    port={"gateway": gateway}, link={"peer": [switch]})
    calls.place_ported_call(lab.switch)
    lab.finish()
    assert switch not in tshark.values(lab.pcap, "arp.dst.proto_ipv4")


def test_af_xdp(start_lab):
    lab = start_lab(port={"device": f"af_xdp:{network.NODE_INTERFACE}"})
    calls.place_ported_call(lab.switch)
    assert len(lab.finish()) == 1


def test_tap(start_lab):
    lab = start_lab(tap="tap0", port={"device": "tap:tap0"})
    calls.place_ported_call(lab.switch)
    assert len(lab.finish()) == 1
