"""The real node and `mehari sim load`, on a core each.

`live.py BINARY DEVICE` prints the absolute figures over memif or af_xdp. For af_xdp it makes
interfaces, so run it in a network namespace of its own: `unshare --net`.
"""

import contextlib
import http.client
import json
import os
import re
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any, Iterator

from path_cut import ip, line_with, running

NODE = """
[node]
name = "{name}"
point_code = "2-10-1"
global_title = "999100000001"
country_code = "999"
[dataplane]
io_cores = {core}
call_cores = {core}
[management]
listen = "127.0.0.1:0"
[records]
max_age = "5s"
[[port]]
name = "sig0"
device = "{device}"
address = "198.18.0.1/24"
[[link]]
name = "msc1"
peer = "198.18.0.2"
[[service]]
name = "postpaid"
kind = "charging"
service_key = 20
"""


class Node:
    def __init__(self, binary: str, file: Path, pid: int, port: int) -> None:
        self.binary, self.file, self.pid, self.port = binary, file, pid, port
        self.records = 0  # in the files that have been taken away

    def metrics(self) -> dict[str, float]:
        """By name and labels, as they are written, without `mehari_`."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("GET", "/metrics")
            lines = re.findall(r"^mehari_(\S+) (\S+)$", connection.getresponse().read().decode(),
                               re.MULTILINE)
        return {name: float(value) for name, value in lines}

    def resident_bytes(self) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return 1024 * int(re.findall(r"VmRSS:\s*(\d+)", status)[0])

    def load(self, *options: object) -> dict[str, Any]:
        with running(self.binary, "sim", "load", self.file, *options, "--json") as switch:
            return dict(json.loads(line_with('"started"', switch)))

    def collect_records(self) -> None:
        for file in self.file.with_name("records").glob("*[0-9].jsonl"):
            with file.open("rb") as lines:
                self.records += sum(block.count(b"\n")
                                    for block in iter(lambda: lines.read(1 << 20), b""))
            file.unlink()


@contextlib.contextmanager
def started(binary: str, folder: Path, device: str, more: str = "",
            name: str = "mehari") -> Iterator[Node]:
    """Its records are counted and deleted as they come, since there are gigabytes of them."""
    file = folder / "node.toml"
    file.write_text(NODE.format(core=min(os.sched_getaffinity(0)), device=device, name=name)
                    + more)
    over = threading.Event()
    with running(binary, "run", file) as process:
        port = re.findall(r":(\d+)/$", line_with("ready", process))[0]
        node = Node(binary, file, process.pid, int(port))

        def collect() -> None:
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
            while not over.wait(1):
                node.collect_records()

        collector = threading.Thread(target=collect)
        collector.start()
        try:
            yield node
        finally:
            over.set()
            collector.join()
    node.collect_records()


def growth(before: dict[str, float], after: dict[str, float], prefix: str) -> float:
    return sum(value - before.get(name, 0) for name, value in after.items()
               if name.startswith(prefix))


def measure(node: Node, first_rate: int, *options: object) -> dict[str, float]:
    """Finds the top rate, and then runs at 70% of it to take the costs."""
    top = node.load(*options, "--find-max", "--rate", first_rate, "--seconds", 2, "--timeout", 1)
    for _ in range(3):  # a stall of the host sheds calls
        before = node.metrics()
        steady = node.load(*options, "--rate", 0.7 * top["rate"], "--seconds", 3)
        after = node.metrics()
        if steady["completed"] == steady["started"]:
            break
    else:
        sys.exit(f"calls failed below the top rate: {steady}")
    # All but a call's first two messages bring a report.
    reports = growth(before, after, "tcap_received_total") / steady["completed"] - 2
    return {"rate": top["rate"], "reports": reports,
            "cpu_us": 1e6 * growth(before, after, "core_busy_seconds_total") / steady["completed"]}


def main() -> None:
    binary, kind = sys.argv[1:]
    device, options = "memif:sig0.sock", []
    if kind == "af_xdp":
        ip("link add scp0 type veth peer name msc0")
        for interface in ("lo", "scp0", "msc0"):
            ip(f"link set {interface} up")
        device, options = "af_xdp:scp0", ["--device", "af_xdp:msc0"]
    with tempfile.TemporaryDirectory() as folder, started(binary, Path(folder), device) as node:
        print(json.dumps({"short": measure(node, 20_000, *options),
                          "long": measure(node, 2000, *options, "--talk", 3600)}))


if __name__ == "__main__":
    main()
