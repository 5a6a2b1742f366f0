"""The layers put together: dialogues with a node, driven one step at a time by a test."""

import collections
import itertools
import time

from peer import cap, digits, m3ua, sccp, sctp, tcap

POINT_CODE, NODE_POINT_CODE = 4178, 4177
ADDRESS = sccp.address("99910000002", ssn=146)
NODE_ADDRESS = sccp.address("999100000001", ssn=146)
NATIONAL_NETWORK = 2
ROUTING_CONTEXT = 1
PATIENCE_S = 20


class Dialogue:
    def __init__(self, switch, own_id):
        self.switch = switch
        self.own_id = own_id
        self.node_id = None
        self.inbox = collections.deque()
        self._invoke_ids = itertools.count(2)

    def send(self, *operations, kind=tcap.CONTINUE):
        invokes = [tcap.invoke(next(self._invoke_ids), *operation) for operation in operations]
        self.send_components(*invokes, kind=kind)

    def send_components(self, *components, kind=tcap.CONTINUE):
        otid = self.own_id if kind == tcap.CONTINUE else None
        self.switch.send(self, tcap.encode(kind, otid, self.node_id, components=components))

    def receive(self):
        self.switch.wait_for(lambda: self.inbox, f"a message in dialogue {self.own_id.hex()}")
        message = self.inbox.popleft()
        if message.kind == tcap.CONTINUE:
            assert self.node_id in (None, message.otid), "the node changed its transaction id"
            self.node_id = message.otid
        return message


class Ssf:
    """A switch above M3UA."""

    def __init__(self, asp):
        self.asp = asp
        self.dialogues = {}
        self.received = []  # every TCAP message, in order
        self._ids = itertools.count(0x5A000001)

    def connect(self):
        self.wait_for(lambda: self.asp.association.established, "the association")
        self.asp.start()
        self.wait_for(lambda: self.asp.active, "ASP Active Ack")

    def dial(self, service_key, called, nature=digits.INTERNATIONAL):
        _, argument = cap.initial_dp(service_key, digits.Number(called, nature))
        return self.begin(self.wrap(argument))

    def wrap(self, initial_dp):
        """A BEGIN that holds this argument."""
        return tcap.encode(tcap.BEGIN, next(self._ids).to_bytes(4, "big"),
                           dialogue=tcap.dialogue_request(cap.CONTEXT),
                           components=[tcap.invoke(1, cap.INITIAL_DP, initial_dp)])

    def begin(self, message):
        dialogue = Dialogue(self, tcap.decode(message).otid)
        self.dialogues[dialogue.own_id] = dialogue
        self.send(dialogue, message)
        return dialogue

    def send(self, dialogue, message):
        self.asp.send(m3ua.Transfer(
            POINT_CODE, NODE_POINT_CODE, sccp.SERVICE_INDICATOR, NATIONAL_NETWORK, priority=0,
            sls=dialogue.own_id[-1] % 16,
            payload=sccp.encode(sccp.Unitdata(NODE_ADDRESS, ADDRESS, message))))

    def poll(self, timeout=0.02):
        self.asp.poll(timeout)
        while self.asp.inbox:
            self._on_transfer(self.asp.inbox.popleft())

    def wait_for(self, condition, what):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, f"waited {PATIENCE_S} s for {what}"
            self.poll()

    def _on_transfer(self, transfer):
        assert transfer[:4] == (
            NODE_POINT_CODE, POINT_CODE, sccp.SERVICE_INDICATOR, NATIONAL_NETWORK)
        unitdata = sccp.decode(transfer.payload)
        assert (unitdata.called, unitdata.calling) == (ADDRESS, NODE_ADDRESS)
        message = tcap.decode(unitdata.data)
        self.received.append(message)
        self.dialogues[message.dtid].inbox.append(message)


class Switch(Ssf):
    """A switch on this package's own SCTP."""

    def __init__(self, host):
        self.host = host
        self.association = sctp.Association(host)
        super().__init__(m3ua.Asp(self.association, ROUTING_CONTEXT))

    def connect(self):
        assert self.host.resolve(PATIENCE_S), "the node does not answer ARP"
        super().connect()

    def reconnect(self):
        """To a node that has started again. The dialogues stay."""
        while self.host.link.has_frames():
            self.host.receive(0)
        self.association = sctp.Association(self.host)
        self.asp = m3ua.Asp(self.association, ROUTING_CONTEXT)
        self.connect()

    def settle(self):
        """Returns when the node's SCTP has taken all that was sent."""
        self.wait_for(lambda: self.association.all_acknowledged, "a SACK")
