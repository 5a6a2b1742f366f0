"""Two paths from the node to the guest, which a test can damage.

    node: sig0 ── msc0 ─ bridge0 ─ tap0: guest
          sig1 ── msc1 ─ bridge1 ─ tap1

nftables drops frames in the bridges, so neither end sees its link go down.
"""

import json
import select
import subprocess
import threading

from peer import ethernet, pcap

PATHS = (0, 1)
TABLE = "bridge faults"


class Cables:
    def __init__(self, node_side, guest_side):
        self.namespace = guest_side
        for side in (node_side, guest_side):  # or the host's kernel would speak on the paths
            subprocess.run([*side.prefix, "tee", "/proc/sys/net/ipv6/conf/default/disable_ipv6"],
                           input=b"1", capture_output=True)
        for path in PATHS:
            node_side.ip("link", "add", f"sig{path}", "up", "type", "veth",
                         "peer", "name", f"msc{path}", "netns", guest_side.name)
            guest_side.ip("link", "add", f"bridge{path}", "up", "type", "bridge",
                          "mcast_snooping", "0")
            guest_side.ip("tuntap", "add", f"tap{path}", "mode", "tap")
            for end in (f"msc{path}", f"tap{path}"):
                guest_side.ip("link", "set", end, "master", f"bridge{path}", "up")
        self._nft(f"table {TABLE} {{ chain wire {{ type filter hook forward priority 0; }}; }}")
        self.mend()

    def cut_busiest_path(self):
        """The path that has carried the most since the cables were mended."""
        path = max(PATHS, key=lambda each: self._bytes(each) - self._bytes_before[each])
        self._drop(f"iifname {{ msc{path}, tap{path} }}")

    def cut_link(self, node_port):
        """Drops one association's packets, on both paths."""
        for end in ("sport", "dport"):
            self._drop(f"sctp {end} {node_port}")

    def lose(self, percent):
        self._drop(f"numgen random mod 100 < {percent}")

    def mend(self):
        self._nft(f"flush chain {TABLE} wire")
        self._bytes_before = [self._bytes(path) for path in PATHS]

    def dropped(self):
        """How many frames the newest fault has dropped."""
        *_, newest = json.loads(self._nft(f"list chain {TABLE} wire"))["nftables"]
        return next(part["counter"]["packets"] for part in newest["rule"]["expr"]
                    if "counter" in part)

    def _bytes(self, path):
        (link,) = json.loads(subprocess.check_output(
            [*self.namespace.prefix, "ip", "-json", "-stats", "link", "show", f"msc{path}"]))
        return link["stats64"]["rx"]["bytes"] + link["stats64"]["tx"]["bytes"]

    def _drop(self, match):
        self._nft(f"add rule {TABLE} wire {match} counter drop")

    def _nft(self, command):
        return subprocess.run([*self.namespace.prefix, "nft", "--json", command],
                              stdout=subprocess.PIPE, check=True).stdout


class Recorder:
    """Captures both paths at the node's end, so it holds all that the node sent."""

    def __init__(self, namespace, file):
        self.file = file
        self._capture = pcap.Capture(file)
        with namespace.entered():
            self._sockets = [ethernet.open_socket(f"msc{path}") for path in PATHS]
        self._closing = False
        self._thread = threading.Thread(target=self._record)
        self._thread.start()

    def close(self):
        self._closing = True
        self._thread.join()
        for raw in self._sockets:
            raw.close()

    def _record(self):
        while (ready := select.select(self._sockets, [], [], 0.02)[0]) or not self._closing:
            for raw in ready:
                self._capture.add(raw.recv(65535))
