"""ARP (RFC 826) and IPv4 (RFC 791) towards one node."""

import socket
import struct
import time

from peer import ethernet

SCTP = 132
ARP_FORMAT = struct.Struct("!HHBBH6s4s6s4s")
ARP_REQUEST, ARP_REPLY = 1, 2
HEADER = struct.Struct("!BBHHHBBH4s4s")
DONT_FRAGMENT = 0x4000


def checksum(data):
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


class Host:
    """With a `router`, it is a host behind that address, and answers ARP for the router alone."""

    def __init__(self, link, address, node, router=None):
        self.link = link
        self.address = socket.inet_aton(address)
        self.on_link_address = socket.inet_aton(router or address)
        self.node = socket.inet_aton(node)
        self.node_mac = None

    def resolve(self, timeout):
        """True once the node has answered ARP."""
        deadline = time.monotonic() + timeout
        while self.node_mac is None and time.monotonic() < deadline:
            self._send_arp(ethernet.BROADCAST, ARP_REQUEST, bytes(6), self.node)
            self.receive(0.2)
        return self.node_mac is not None

    def send(self, payload):
        def header(check):
            return HEADER.pack(0x45, 0, HEADER.size + len(payload), 0, DONT_FRAGMENT, 64, SCTP,
                               check, self.address, self.node)
        self.link.send(self.node_mac, ethernet.IPV4, header(checksum(header(0))) + payload)

    def receive(self, timeout):
        """An SCTP packet from the node, or None."""
        ethertype, packet = self.link.receive(timeout) or (None, None)
        if ethertype == ethernet.ARP:
            self._on_arp(packet)
        if ethertype != ethernet.IPV4:
            return None
        first, _, length, _, _, _, protocol, _, source, destination = HEADER.unpack_from(packet)
        header_length = (first & 0xF) * 4
        assert checksum(packet[:header_length]) == 0, "a wrong IPv4 checksum"
        if (protocol, source, destination) != (SCTP, self.node, self.address):
            return None
        return packet[header_length:length]

    def _on_arp(self, packet):
        *_, operation, sender_mac, sender, _, target = ARP_FORMAT.unpack_from(packet)
        if target != self.on_link_address:
            return
        if operation == ARP_REQUEST:
            self._send_arp(sender_mac, ARP_REPLY, sender_mac, sender)
        elif sender == self.node:
            self.node_mac = sender_mac

    def _send_arp(self, destination, operation, target_mac, target):
        self.link.send(destination, ethernet.ARP, ARP_FORMAT.pack(
            1, ethernet.IPV4, 6, 4, operation, ethernet.MAC, self.on_link_address, target_mac,
            target))
