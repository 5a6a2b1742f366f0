"""Ethernet and 802.1Q on an AF_PACKET socket."""

import contextlib
import select
import socket
import struct

MAC = bytes.fromhex("020000000002")
BROADCAST = b"\xff" * 6
IPV4, ARP, VLAN = 0x0800, 0x0806, 0x8100

ETH_P_ALL = 3
SOL_PACKET, PACKET_AUXDATA = 263, 8
SO_RCVBUFFORCE = 33
TP_STATUS_VLAN_VALID = 1 << 4


def open_socket(interface):
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    raw.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    raw.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
    raw.bind((interface, ETH_P_ALL))
    return raw


def vlan_tag(vlan):
    return b"" if vlan is None else struct.pack("!HH", VLAN, vlan)


class Ethernet:
    def __init__(self, raw, capture, vlan=None):
        self.raw = raw
        self.capture = capture
        self.vlan = vlan

    def send(self, destination, ethertype, payload):
        frame = destination + MAC + vlan_tag(self.vlan) + struct.pack("!H", ethertype) + payload
        self.capture.add(frame)
        with contextlib.suppress(OSError):  # a wire may lose frames, and a tap goes with the node
            self.raw.send(frame)

    def has_frames(self, timeout=0):
        return bool(select.select([self.raw], [], [], timeout)[0])

    def receive(self, timeout):
        """The ethertype and payload of an ARP or IPv4 frame for us on our VLAN, or None."""
        if not self.has_frames(timeout):
            return None
        try:
            frame, ancillary, _, address = self.raw.recvmsg(65535, socket.CMSG_SPACE(20))
        except OSError:  # the interface has gone
            return None
        # The kernel takes the tag off a frame and reports it beside it.
        status, _, _, _, _, control, _ = struct.unpack("IIIHHHH", ancillary[0][2])
        vlan = control & 0xFFF if status & TP_STATUS_VLAN_VALID else None
        ethertype = int.from_bytes(frame[12:14], "big")
        if address[2] == socket.PACKET_OUTGOING or ethertype not in (ARP, IPV4):
            return None
        self.capture.add(frame[:12] + vlan_tag(vlan) + frame[12:])
        if vlan != self.vlan or frame[:6] not in (MAC, BROADCAST):
            return None
        return ethertype, frame[14:]
