"""osmo-stp in the guest, and a switch that reaches the node through it."""

import collections
import string

from peer import m3ua
from peer.switch import Ssf
from rig.guest import HERE, end_job

SWITCH_ROUTING_CONTEXT = 20
SWITCH_PORT, PORT_FOR_SWITCH = 3001, 2906


class Stp:
    def __init__(self, site, host):
        """Its addresses are 198.18.0.`host` and 198.18.1.`host`."""
        self.site = site
        self.loopback = f"127.0.0.{host}"
        self.file = site.folder / f"osmo-stp-{host}.cfg"
        self.log = self.file.with_suffix(".txt")
        template = string.Template((HERE / "osmo-stp.cfg").read_text())
        self.file.write_text(template.substitute(host=host))
        self.start()

    def start(self):
        self._control = self.site.guest.ask("stp", configuration=str(self.file), log=str(self.log))

    def links_lost(self):
        return self.log.read_text().count("connection closed")

    def close(self):
        end_job(self._control)

    def restart(self):
        self.close()
        self.start()


class Link:
    """From the switch to an STP, inside the guest. It comes back by itself."""

    def __init__(self, stp):
        self.stp = stp
        self._connect()

    def poll(self, timeout):
        association = self.asp.association
        was_established = association.established
        self.asp.poll(timeout)
        received = [self.asp.inbox.popleft() for _ in range(len(self.asp.inbox))]
        if association.ended:
            association.close()
            self._connect()
        elif association.established and not was_established:
            self.asp.start()
        return received

    def _connect(self):
        self.asp = m3ua.Asp(
            self.stp.site.associate("connect", addresses=[self.stp.loopback], port=SWITCH_PORT,
                                    peer=self.stp.loopback, peer_port=PORT_FOR_SWITCH),
            SWITCH_ROUTING_CONTEXT)


class Linkset:
    """Stands where one ASP does. Like osmo-stp, it changes links with every message."""

    def __init__(self, stps):
        self.links = [Link(stp) for stp in stps]
        self.inbox = collections.deque()
        self.sent = 0

    @property
    def active(self):
        return all(link.asp.active for link in self.links)

    def send(self, transfer):
        """With no active link, the message dies."""
        self.sent += 1
        if usable := [link.asp for link in self.links if link.asp.active]:
            usable[self.sent % len(usable)].send(transfer)

    def poll(self, timeout):
        for link in self.links:
            self.inbox.extend(link.poll(timeout / len(self.links)))


def switch_behind(*stps):
    return Ssf(Linkset(stps))
