"""Damaged frames on the wire, between good calls. tests/fuzz does this at length, in memory."""

import random
import struct

from harness import calls
from peer import ethernet, ip, sctp

ROUNDS, FRAMES_PER_ROUND = 100, 40
OTHER_MAC = bytes.fromhex("0200007a6b5c")
OTHER_IP = bytes([198, 18, 0, 0xDD])


def damage(rng, sound):
    data = bytearray(sound)
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(len(data))] = rng.choice([0, 4, 0x80, 0xFF, rng.randrange(256)])
    return bytes(data[:rng.randint(1, len(data))] if rng.random() < 0.2 else data)


def ipv4(host, protocol, payload, fragment=0):
    def header(check):
        return ip.HEADER.pack(0x45, 0, ip.HEADER.size + len(payload), 7, fragment, 64, protocol,
                              check, OTHER_IP, host.node)
    return header(ip.checksum(header(0))) + payload


def sctp_packet(chunks):
    header = struct.pack("!HHI", 2905, 2905, 0)
    return header + sctp.crc32c(header + bytes(4) + chunks) + chunks


def damaged_frame(rng, host):
    """From another station, though its SCTP is damaged under a good checksum."""
    init = sctp.chunk(sctp.INIT, struct.pack("!IIHHIHH4s", 9, 65536, 2, 2, 1, 5, 8, OTHER_IP))
    arp = ip.ARP_FORMAT.pack(1, ethernet.IPV4, 6, 4, 1, OTHER_MAC, OTHER_IP, bytes(6), host.node)
    ethertype, payload = rng.choice([
        # tshark would warn of an address that is answered at several MACs.
        (ethernet.ARP, damage(rng, arp[:8]).ljust(8) + arp[8:]),
        (ethernet.IPV4, damage(rng, ipv4(host, ip.SCTP, sctp_packet(init)))),
        (ethernet.IPV4, ipv4(host, 1, damage(rng, bytes.fromhex("0800f7fd00010001")))),
        (ethernet.IPV4, ipv4(host, ip.SCTP, bytes(8 * rng.randrange(4)), rng.randrange(1 << 14))),
        (ethernet.IPV4, ipv4(host, ip.SCTP, sctp_packet(damage(rng, init)))),
    ])
    return host.node_mac + OTHER_MAC + struct.pack("!H", ethertype) + payload


def test_damaged_frames_fail_no_good_call(start_lab):
    lab = start_lab(link=[{}, {"name": "other", "peer": ["198.18.0.221"], "routing_context": 2}])
    rng, host = random.Random(1), lab.switch.host
    for _ in range(ROUNDS):
        call = calls.start_charged_call(lab.switch)
        for _ in range(FRAMES_PER_ROUND):
            frame = damaged_frame(rng, host)
            # No node can tell a claim to the switch's address from the switch's own.
            if host.address not in frame:
                host.link.raw.send(frame)
        calls.place_ported_call(lab.switch)
        calls.hang_up(call, 9_300)

    durations = sorted(record["duration_ms"] for record in lab.finish())
    assert durations == [0] * ROUNDS + [9_300] * ROUNDS
    counters = lab.node.counters()
    for name in ("ip.drop_truncated", "ip.drop_bad_checksum", "ip.drop_bad_crc32c",
                 "ip.drop_arp_malformed", "sctp.drop_malformed"):
        assert counters[name] > 0, name
