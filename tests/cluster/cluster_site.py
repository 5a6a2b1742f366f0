"""Nodes in a namespace each, around one that has the NATS servers and the lab OCS.

The simulated switch has a memif to each node, and shares its calls out among them as an STP would.
"""

import collections
import contextlib
import datetime
import json
import math
import signal
import subprocess
import time

from harness import configuration, nats, network
from harness.management import Management
from harness.node import PATIENCE_S, Node, mehari, wait_for
from harness.paths import BINARY

HUB = "198.19.0.1"
KEY, FIRST_CALLER = 30, 999555100000
PREPAID = {"name": "prepaid", "kind": "charging", "service_key": KEY, "ocs": True}
SUMMED = ("duration_ms", "ocs_seconds")
# The switch gives up a dead node's association in about two seconds.
QUICK_LINK = {"rto_min": "200ms", "rto_max": "400ms", "association_max_retrans": 4,
              "sctp_heartbeat": "200ms", "reconnect_interval": "200ms", "ack_timeout": "500ms"}


class Member:
    def __init__(self, site, n):
        self.site, self.n, self.name = site, n, f"scp{n}"
        self.folder = site.folder / self.name
        self.folder.mkdir()
        self.side = site.keep(network.Namespace())
        self.side.ip("link", "add", "hub", "up", "type", "veth",
                     "peer", "name", self.name, "netns", site.hub.name)
        self.side.ip("address", "add", f"198.19.0.{10 + n}/24", "dev", "hub")
        self.side.ip("link", "set", "lo", "up")
        self.reconnect()
        site.hub.ip("link", "set", self.name, "up")
        self.node = None

    def start(self, services=(PREPAID,), call_cores=(0,), **cluster):
        n, servers = self.n, self.site.nats.addresses
        file = configuration.write(
            self.folder, services, node={"name": self.name}, ocs={"address": HUB},
            dataplane={"call_cores": call_cores},
            srf={"name": "far", "connection": "assist", "address": "999100000900"},
            port={"device": "memif:sig0.sock", "address": f"198.18.{n}.1/24"},
            link={"peer": f"198.18.{n}.2"},
            calls={"transaction_ids": [n << 28, (n + 1 << 28) - 1], "capacity": 20_000,
                   "probe_after": "3s"},
            diameter={"timeout": "5s"}, overload={"max_delay": "10s"},
            cluster={"servers": servers, "replicas": len(servers), **cluster})
        self.node = Node(file, self.side.prefix)
        self.site.callback(self._end, self.node)
        self.node.wait_until_ready()
        self.api = Management(self.node, self.side)

    @staticmethod
    def _end(node):
        node.process.kill()
        node.process.wait()
        print(node.output[-6000:])

    def kill(self):
        self.node.process.kill()
        self.node.process.wait()

    def stop(self, how=signal.SIGTERM):
        self.site.stop_together([self], how)

    def unblock(self):
        self.ctl("links", "unblock", "msc1")
        wait_for(lambda: self.get("status")["ready"], "its link")

    def cut_off(self):
        """From NATS alone: it still has the switch and the OCS."""
        self._nft("table ip cut { chain out { type filter hook output priority 0; "
                  "tcp dport 4222-4224 drop; }; }")

    def reconnect(self):
        self.site.hub.ip("link", "set", self.name, "master", "bridge")
        self._nft("flush ruleset")

    def _nft(self, command):
        subprocess.run([*self.side.prefix, "nft", command], check=True)

    def ctl(self, *words, status=0):
        return mehari("ctl", *words, prefix=self.side.prefix, status=status)

    def get(self, path):
        return self.api.get(path)

    def wait_for_rise(self, counter, by=1):
        goal = self.api.counter(counter) + by
        wait_for(lambda: self.api.counter(counter) >= goal, f"{by} more {counter}")

    def live_calls(self):
        return self.get("status")["calls"]["live"]

    def owes_nothing(self):
        cleared, *entered = (self.api.counter(f"diameter.{name}")
                             for name in ("journal_cleared", "journalled", "recovered"))
        return not self.cluster()["remainders"] and cleared >= sum(entered)

    def wait_for_takeover(self):
        wait_for(lambda: self.api.counter("cluster.takeovers"), "the takeover")

    def cluster(self):
        return self.get("status")["cluster"]

    def alarms(self):
        return {each["name"]: each["text"] for each in self.get("alarms")["alarms"]}

    def wait_until_joined(self, count):
        def joined():
            view = self.cluster()
            return not view["fault"] and [e["state"] for e in view["nodes"]] == ["serving"] * count
        wait_for(joined, f"{self.name} to be one of {count}")

    def hears_of_calls_on(self, other):
        return any(each["live"] for each in self.cluster()["nodes"] if each["name"] == other.name)

    def wait_for_checkpoints(self, count):
        wait_for(lambda: self.cluster()["checkpointed"] >= count, f"{count} checkpoints")


class Site(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.members = []
        self.stops = []

    def __enter__(self):
        self.hub = self.keep(network.Namespace())
        self.hub.ip("link", "add", "bridge", "up", "address", "02:00:00:00:00:01",
                    "type", "bridge")
        self.hub.ip("address", "add", f"{HUB}/24", "dev", "bridge")
        self.hub.ip("link", "set", "lo", "up")
        return self

    def keep(self, thing):
        return self.enter_context(contextlib.closing(thing))

    def spawn(self, name, *arguments):
        with (self.folder / f"{name}.txt").open("w") as log:
            process = self.enter_context(subprocess.Popen(
                [*self.hub.prefix, BINARY, *map(str, arguments)], stdin=subprocess.DEVNULL,
                stdout=log, stderr=log))
        self.callback(process.kill)
        return process

    def start_nats(self, count=3, more=""):
        self.nats = self.keep(nats.Servers(self.hub, self.folder, HUB, count, more))

    def make_log(self, batches):
        """Of a node that has died."""
        dead = f"calls-{7:016x}"
        self.nats.ask(f"STREAM.CREATE.mehari_{dead}", {
            "name": f"mehari_{dead}", "subjects": [f"mehari.{dead}.*"],
            "num_replicas": len(self.nats.addresses)})
        for batch in batches:
            self.nats.request(f"mehari.{dead}.batch", batch)
        return f"mehari_{dead}"

    def add(self):
        self.members.append(Member(self, len(self.members) + 1))
        return self.members[-1]

    def start(self, count, grant_s=2, servers=3, **settings):
        self.start_nats(servers)
        (self.folder / "ocs.toml").write_text(
            f'[ocs]\ngrant = "{grant_s}s"\ndefault_balance = 100000\n'
            "detects_repeats = true\nsession_failover = true\n")
        self.ocs = self.spawn("ocs", "sim", "ocs", self.folder / "ocs.toml", "--listen",
                              f"{HUB}:3868", "--state", self.folder / "ocs.jsonl")
        wait_for(lambda: "ready" in (self.folder / "ocs.txt").read_text(), "the OCS")
        for _ in range(count):
            self.add().start(**settings)
        for member in self.members:
            member.wait_until_joined(count)
            wait_for(member.api.has_open_ocs, "the OCS")
        return self.members

    def write_switch(self):
        folder = self.folder / "switch"
        folder.mkdir(exist_ok=True)
        ours = {"sctp": "connect", "m3ua": "client", **QUICK_LINK}
        return configuration.write(
            folder, [], node={"name": "msc1", "point_code": "2-10-2",
                              "global_title": "999100000002"},
            scp={"point_code": "2-10-1", "global_title": "999100000001"},
            dataplane={"io_cores": [1], "call_cores": [1]},
            port=[{"name": each.name, "device": f"memif:{each.folder}/sig0.sock",
                   "memif_role": "client", "address": f"198.18.{each.n}.2/24"}
                  for each in self.members],
            link=[{"name": each.name, "peer": f"198.18.{each.n}.1", **ours}
                  for each in self.members],
            route={"links": [each.name for each in self.members]})

    def dial(self, count, rate, talk_s, ring_s=0.1):
        """Each call has a caller of its own, and talks for between `talk_s` and about half that."""
        file = self.write_switch()
        tenths = round(talk_s * 10)
        self.talks = {str(FIRST_CALLER + n): 100 * (tenths - math.floor(tenths * (n % 16) / 32))
                      for n in range(count)}
        self._load = self.spawn(
            "switch", "sim", "load", file, "--service-key", KEY, "--calling", FIRST_CALLER,
            "--numbers", count, "--rate", rate, "--seconds", count / rate, "--real-time",
            "--ring", ring_s, "--talk", talk_s, "--timeout", 15, "--json")

    def keep_a_switch_up(self):
        """Once the calls are over, so that probes are answered. Its own calls find no service."""
        self._load.wait(PATIENCE_S)
        self.spawn("idle", "sim", "load", self.write_switch(), "--service-key", KEY + 1,
                   "--rate", 0.1, "--seconds", 1000)

    def all_on(self, member, count, rate, talk_s, ring_s=0.1, unblock=True):
        """The others' links are blocked until the calls have begun."""
        others = [each for each in self.members if each is not member and each.node]
        for each in others:
            each.ctl("links", "block", "msc1")
        self.dial(count, rate, talk_s, ring_s)
        wait_for(lambda: member.api.counter("scf.calls") >= count, "the calls")
        if ring_s < 1:
            member.wait_for_checkpoints(count)
        for each in others if unblock else []:
            each.unblock()

    def total(self, counter):
        return sum(each.api.counter(counter) for each in self.members if each.node.running)

    def wait_for_new_calls(self, count):
        """Or for the last, if fewer are to come."""
        goal = min(self.total("scf.calls") + count, len(self.talks))
        wait_for(lambda: self.total("scf.calls") >= goal, f"{count} new calls")

    def calls_are_over(self):
        return self._load.poll() is not None

    def stop_together(self, members, how=signal.SIGTERM):
        began = time.time()
        for member in members:
            member.node.process.send_signal(how)
        for member in members:
            assert member.node.process.wait(PATIENCE_S) == 0, member.node.output
        self.stops.append((began, time.time()))

    def finish(self):
        """Lets the calls end and stops the nodes. Gives what the switch says of the calls."""
        self._load.wait(PATIENCE_S)
        lines = (self.folder / "switch.txt").read_text().splitlines()
        print(*lines[-5:], sep="\n")
        living = [each for each in self.members if each.node.running]
        wait_for(lambda: not any(each.live_calls() for each in living), "the last calls")
        wait_for(lambda: all(each.owes_nothing() for each in living), "the last reports")
        for member in living:
            member.node.stop()
        return json.loads(next(line for line in lines if line.startswith("{")))

    @staticmethod
    def leeway_ms(record):
        """A switch that is waiting for a grant sends no last report, so the node times the end."""
        return 1000 if record["duration_estimated"] else 0

    def assert_completed(self, record):
        error_ms = abs(record["duration_ms"] - self.talks[record["calling"]])
        assert record["outcome"] == "completed" and error_ms <= self.leeway_ms(record), record

    def assert_cut_by_a_stop(self, record):
        """It is charged until the node's last probe, to the tenth of a second below."""
        answered = datetime.datetime.fromisoformat(record["answered_at"]).timestamp()
        until = answered + record["duration_ms"] / 1000
        assert any(began - 0.2 <= until <= ended for began, ended in self.stops), (
            until, self.stops, record)

    def lines(self):
        return [record for member in self.members if member.node
                for record in member.node.records() if record["service_key"] == KEY]

    def ledger(self):
        return [json.loads(line) for line in (self.folder / "ocs.jsonl").read_text().splitlines()]

    def bills(self):
        """By caller: the one record with its supplements added, and the seconds at the OCS.

        Those must agree, and no call may be charged twice or be left open.
        """
        by_id = {}
        for record in self.lines():
            first = by_id.setdefault(record["id"], record)
            assert all(first[key] == record[key] for key in ("calling", *SUMMED)), (first, record)
        records = {}
        for record in sorted(by_id.values(), key=lambda each: each["supplement"]):
            whole = records.setdefault(record["calling"], record)
            assert (whole is not record) == record["supplement"], (whole, record)
            if record["supplement"]:
                assert record["call_id"] == whole["call_id"], (whole, record)
                records[record["calling"]] = {
                    **record, **{key: (whole[key] or 0) + record[key] for key in SUMMED}}
        seconds = collections.Counter()
        for session in {each["session_id"]: each["session"] for each in self.ledger()}.values():
            assert not session["open"], (session, records.get(session["subscriber"]))
            seconds[session["subscriber"]] += session["used"]["seconds"]
        assert seconds.keys() <= records.keys()
        for caller, record in records.items():
            assert record["duration_ms"] <= self.talks[caller] + self.leeway_ms(record), record
            assert seconds[caller] == (record["ocs_seconds"] or 0) == math.ceil(
                record["duration_ms"] / 1000), (seconds[caller], record)
        return records, seconds

    def assert_all_agree(self, unlinked=None):
        """Every call went to its end, with the same seconds at the switch, the node and the OCS.

        The node `unlinked` may have had a call's last message before it had a link to answer on.
        """
        report = self.finish()
        unsent = unlinked.node.counters()["tcap.drop_unsent"] if unlinked else 0
        assert report["lost"] <= unsent, report
        # The switch objects to a grant that it has had already, or that comes after the call.
        assert report["first_fault"] in (
            "", "a call period is already pending", "the call has no such leg"), report
        records, seconds = self.bills()
        assert records.keys() == seconds.keys() == self.talks.keys()
        for record in records.values():
            self.assert_completed(record)
        return records
