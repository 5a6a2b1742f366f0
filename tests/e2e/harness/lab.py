"""A running node with the switch connected to it."""

from harness import tshark


class Lab:
    def __init__(self, node, switch, pcap):
        self.node = node
        self.switch = switch
        self.pcap = pcap

    def finish(self):
        """Stops the node, has tshark judge all that it sent, and returns its records."""
        self.switch.settle()
        self.node.stop(meanwhile=self.switch.poll)
        while self.switch.host.link.has_frames():
            self.switch.poll()
        faults = tshark.faults(self.pcap)
        assert not faults, faults
        # tshark finds no fault in what it does not dissect.
        dissected = {value.replace(":", "") for value in tshark.values(self.pcap, "tcap.dtid")}
        assert dissected == {message.dtid.hex() for message in self.switch.received}
        return self.node.records()


def fields(record, *names):
    return tuple(record[name] for name in names)
