"""A node, the strict OCS and perhaps a relay between them, in one network namespace."""

import collections
import contextlib
import json
import time

from harness import configuration
from harness.management import Management
from harness.node import Node, mehari
from judges import erlang, relay
from judges.capture import Capture

RELAY_PORT, OCS_PORT = 3868, 3869
CREDIT_CONTROL = 272
PORTED_KEY = 10
INITIAL, UPDATE, TERMINATE, EVENT = 1, 2, 3, 4
# A service has each as its name, and its place here as its key.
SERVICES = {
    "standard": {"rating_group": 7, "service_identifier": 8},
    "cgrates": {"profile": "cgrates"},
    "standard-debit": {"sms": "debit"},
    "cgrates-debit": {"profile": "cgrates", "sms": "debit"},
}


def find(avps, *path):
    """The values at a path of AVP names, through every group that matches."""
    found = [avps]
    for name in path:
        values = [group[name] for group in found if name in group]
        found = [each for value in values
                 for each in (value if isinstance(value, list) else [value])]
    return found


def units(request, *path):
    """The same, from wherever the request has its units."""
    return find(request, *path) + find(request, "Multiple-Services-Credit-Control", *path)


def story(session, unit="CC-Time"):
    """Each request's type, and the units that it reports."""
    return [(request["CC-Request-Type"], sum(units(request, "Used-Service-Unit", unit)))
            for request in session]


class Site:
    def __init__(self, stack, namespace, ocs_code, folder, relayed):
        def keep(part):
            return stack.enter_context(contextlib.closing(part))

        self._keep, self._namespace = keep, namespace
        self._folder, self._relayed, self._requests = folder, relayed, 0
        self.capture = keep(Capture(namespace, folder / "diameter.pcap", [RELAY_PORT, OCS_PORT]))
        self.ocs = keep(erlang.Ocs(ocs_code, folder, OCS_PORT, namespace.prefix))
        self.ocs.wait_for("ready")
        if relayed:
            keep(relay.Relay(namespace, folder, RELAY_PORT, OCS_PORT)).wait_until_open()
        self.address, self.port = (
            (relay.ADDRESS, RELAY_PORT) if relayed else ("127.0.0.1", OCS_PORT))

    def start_node(self, refusal=None, **peer):
        """Waits for the OCS's connection to open, or else for the log to give this refusal."""
        relayed = self._relayed
        self._file = configuration.write(
            self._folder, port={"device": "memif:sig0.sock"},
            diameter={"destination_realm": erlang.REALM if relayed else None, "timeout": "4s",
                      "watchdog": "1s", "reconnect_interval": "100ms"},
            ocs={"name": "ocs", "address": self.address, "port": self.port,
                 "host": relay.HOST if relayed else erlang.HOST, **peer},
            services=[{"name": name, "kind": "charging", "service_key": key, "ocs": True, **keys}
                      for key, (name, keys) in enumerate(SERVICES.items())]
            + [{**configuration.portability(PORTED_KEY), "then": "standard"}])
        self.node = self._keep(Node(self._file, self._namespace.prefix))
        self.node.wait_until_ready()
        api = Management(self.node, self._namespace)
        self._wait(lambda: refusal in self.node.output if refusal else api.has_open_ocs())

    def play(self, service, real_time=False, **keys):
        """Plays one scenario. Returns the switch's view of the call. `a__b` is the key `a.b`."""
        keys = {"name": "call", "service_key": list(SERVICES).index(service), **keys}
        scenario = self._folder / "scenario.toml"
        scenario.write_text("[[scenario]]\n" + "".join(
            f"{key.replace('__', '.')} = {json.dumps(value)}\n" for key, value in keys.items()))
        played = mehari("sim", "run", self._file, scenario, "--json",
                        *([] if real_time else ["--fast"]))
        (call,) = json.loads(played.stdout)["calls"]
        return call

    def next_requests(self, count):
        """Waits for the OCS to get this many more."""
        self._requests += count
        self.ocs.wait_for("CCR", self._requests)
        events = self.ocs.events("CCR")[self._requests - count:self._requests]
        assert not any(event["faults"] for event in events), events
        return [event["avps"] for event in events]

    def wait_for_answered_call(self):
        api = Management(self.node, self._namespace)
        self._wait(lambda: any(each["answered_at"] for each in api.get("calls")["calls"]))

    def finish(self):
        """Stops the node, has the OCS and tshark judge it, and returns its records."""
        self.node.stop()
        assert self.ocs.totals() == {"event": "totals", "requests": self._requests, "faults": 0,
                                     "open": 0}
        # tshark finds no fault in what it does not dissect.
        dissected = collections.Counter(self.capture.judge())
        assert dissected[OCS_PORT, CREDIT_CONTROL] == self._requests
        assert dissected[RELAY_PORT, CREDIT_CONTROL] == (self._requests if self._relayed else 0)
        return self.node.records()

    def _wait(self, condition):
        deadline = time.monotonic() + erlang.PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, self.node.output
            time.sleep(0.01)
