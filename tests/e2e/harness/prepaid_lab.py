"""A node with default settings that a test may kill, its lab OCS, and a switch that keeps count.

The switch reports whatever times the test gives it, so no test waits for a call to be talked.
"""

import collections
import contextlib
import math

from harness import calls, configuration
from harness.management import Management
from harness.node import Node, wait_for
from harness.ocs import Ocs
from harness.small_disk import SmallDisk
from peer import cap, tcap
from peer.switch import Switch

PREPAID_KEY, GRANT_MS = 30, 60_000
FIRST_CALLED = 999555100000


def prepaid(**settings):
    return {"name": "prepaid", "kind": "charging", "service_key": PREPAID_KEY, "ocs": True,
            **settings}


class ProbedSwitch(Switch):
    """It answers ActivityTest by itself."""

    def _on_transfer(self, transfer):
        super()._on_transfer(transfer)
        message = self.received[-1]
        if message.summary == (tcap.CONTINUE, cap.ACTIVITY_TEST):
            dialogue = self.dialogues[message.dtid]
            dialogue.inbox.pop()
            dialogue.send_components(tcap.return_result(message.components[0].invoke_id))


class PrepaidLab:
    def __init__(self, folder, stack, host):
        self.folder, self._stack = folder, stack
        self.ocs = Ocs(folder, stack)
        self.ocs.port = 3868
        self.switch = ProbedSwitch(host)
        self.node = None
        self._calls = []
        self._cores = 1

    def small_disk(self, name):
        return self._stack.enter_context(contextlib.closing(SmallDisk(self.folder / name)))

    def start_ocs(self, *options, detects_repeats=True):
        self.ocs.start("--increment", 1, *options, *["--detects-repeats"] * detects_repeats)

    def configure(self, *services, **changes):
        """By default the services are `prepaid()`, portability and postpaid charging."""
        self._cores = len(changes.get("dataplane", {}).get("call_cores", [0]))
        self.file = configuration.write(
            self.folder,
            [*(services or [prepaid()]), configuration.portability(), configuration.charging()],
            ocs={"address": "127.0.0.1"}, **changes)

    def start_node(self, connect=True):
        if self.node:
            print(self.node.output)
        self.node = node = Node(self.file)
        self._stack.callback(self._end, node)
        node.wait_until_ready()
        self.api = Management(node)
        if connect:
            self.switch.reconnect()

    def start(self, *services, **changes):
        self.start_ocs()
        self.configure(*services, **changes)
        self.start_node()
        self.wait_for_ocs()
        return self

    def _end(self, node):
        node.process.kill()
        node.process.wait()
        if node is self.node:
            print(node.output)

    def wait_for(self, condition, what):
        self.switch.wait_for(condition, what)

    def wait_for_ocs(self, is_open=True):
        self.wait_for(lambda: self.api.has_open_ocs() == is_open, "the node to notice the OCS")

    def alarms(self):
        return {each["name"] for each in self.api.get("alarms")["alarms"]}

    def charges(self):
        return self.api.get("charges?limit=1000")["charges"]

    def dial(self, count, key=PREPAID_KEY):
        """Each call has a called number of its own. `talk_ms` is what its switch has reported."""
        dialled = []
        for _ in range(count):
            called = str(FIRST_CALLED + len(self._calls))
            call = self.switch.dial(key, called)
            call.called, call.talk_ms, call.is_prepaid = called, 0, key == PREPAID_KEY
            dialled.append(call)
            self._calls.append(call)
        return dialled

    def answered_calls(self, count, key=PREPAID_KEY):
        answered = self.dial(count, key)
        for call in answered:
            calls.assert_supervised(call.receive())
            call.send(cap.answer())
        return answered

    def use_up_grants(self, live):
        for call in live:
            call.talk_ms += GRANT_MS
            call.send(cap.charging_report(call.talk_ms, call_active=True))
        for call in live:
            assert cap.granted_ms(call.receive().argument(cap.APPLY_CHARGING)) == GRANT_MS

    def calls_in_second_grant(self, count):
        live = self.answered_calls(count)
        self.use_up_grants(live)
        return live

    def hang_up(self, live, kind=tcap.CONTINUE):
        """Each call at another time in its grant."""
        for call in live:
            call.talk_ms += 3000 + 700 * (self._calls.index(call) % 80)
            last = [cap.disconnect()] if kind == tcap.CONTINUE else []
            call.send(cap.charging_report(call.talk_ms, call_active=False), *last, kind=kind)
        for call in live if kind == tcap.CONTINUE else []:
            calls.assert_ended(call.receive())
        self.switch.settle()

    def wait_for_records(self, ended):
        numbers = {call.called for call in ended}
        self.wait_for(lambda: numbers <= {each["called"] for each in self.node.records()},
                      "the records")

    def wait_for_checkpoints(self):
        """A record leaves its core only when the files have all that the core wrote before it."""
        markers = self.answered_calls(self._cores, configuration.CHARGING_KEY)
        self.hang_up(markers)
        self.wait_for_records(markers)

    def kill_node(self):
        self.wait_for_checkpoints()
        self.node.kill()

    def seconds_at_ocs(self):
        """By called number, over all its sessions."""
        seconds = collections.Counter()
        for session in self.ocs.sessions().values():
            seconds[session["called"]] += session["used"]["seconds"]
        return +seconds

    def records(self):
        """By called number. No call has two."""
        records = self.node.records()
        for field in ("id", "call_id", "called"):
            assert len({each[field] for each in records}) == len(records), records
        return {each["called"]: each for each in records}

    def stop_node(self):
        self.node.stop(meanwhile=self.switch.poll)
        self.assert_nothing_is_left()

    def assert_nothing_is_left(self, has_idle_sessions=False):
        assert not any(each["open"] for each in self.ocs.sessions().values())
        left = [each for each in (self.folder / "journal").iterdir() if each.suffix != ".damaged"]
        assert bool(left) == has_idle_sessions, left
        assert not list(self.folder.glob("records/*.open.jsonl"))

    def assert_all_agree(self, has_idle_sessions=False):
        """Stops the node. The switch, the records and the OCS have the same time for each call.
        Gives the records."""
        wait_for(lambda: not self.charges(), "the OCS to accept all charges")
        self.node.stop(meanwhile=self.switch.poll)
        self.assert_nothing_is_left(has_idle_sessions)
        records = self.records()
        assert {called: each["duration_ms"] for called, each in records.items()} == {
            call.called: call.talk_ms for call in self._calls}
        seconds = {call.called: math.ceil(call.talk_ms / 1000) for call in self._calls
                   if call.is_prepaid and call.talk_ms}
        assert dict(self.seconds_at_ocs()) == seconds
        assert {called: each["ocs_seconds"] for called, each in records.items()
                if each["ocs_seconds"]} == seconds
        assert self.ocs.charges()[-1]["balance"] == 100_000 - sum(seconds.values())
        return records
