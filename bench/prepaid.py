"""What a credit request costs the node's Diameter worker, and an Erlang OCS."""

import contextlib
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from judges import erlang
from path_cut import PATIENCE_S, line_with, running

ROUNDS, SECONDS = 5, 2
COST_RATE = 1000
CLIENT_THREAD = "mehari-diameter"

NODE = """
[node]
point_code = "2-10-1"
global_title = "999100000001"
[dataplane]
io_cores = 0
call_cores = 0
[[port]]
name = "sig0"
device = "memif:sig0.sock"
address = "198.18.0.1/24"
[[link]]
name = "msc1"
peer = "198.18.0.2"
[[ocs]]
address = "127.0.0.1"
port = {port}
[[service]]
name = "prepaid"
kind = "charging"
service_key = 20
ocs = true
"""


@dataclass
class Cost:
    """In µs of CPU for each request."""
    client: float
    whole_node: float
    erlang: float


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def cpu_us(pid: int, thread_name: str = "") -> float:
    """In user space and in the kernel, of the threads whose names begin so."""
    threads = [thread for thread in Path(f"/proc/{pid}/task").iterdir()
               if (thread / "comm").read_text().startswith(thread_name)]
    if not threads:
        sys.exit(f"the node has no thread {thread_name}")
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1000


class Node:
    def __init__(self, binary: Path, file: Path, pid: int) -> None:
        self._binary, self._file, self.pid = binary, file, pid

    def carries(self, rate: float, seconds: float = SECONDS) -> bool:
        """Whether every call was charged in full."""
        scenario = self._file.with_name("call.toml")
        scenario.write_text('[[scenario]]\nname = "call"\ntalk = "90s"\nexpect.reported = "90s"\n')
        load = subprocess.run(
            [self._binary, "sim", "load", self._file, scenario, "--rate", str(rate), "--seconds",
             str(seconds), "--json"], capture_output=True, text=True)
        if not load.stdout:
            sys.exit(f"the load failed:\n{load.stderr}")
        return load.returncode == 0

    def warm_up(self) -> None:
        """Calls fail until the node has its connection."""
        deadline = time.monotonic() + PATIENCE_S
        while not self.carries(COST_RATE, 0.25):
            if time.monotonic() > deadline:
                sys.exit("no prepaid call goes through")


@contextlib.contextmanager
def node_for(binary: Path, folder: Path, port: int) -> Iterator[Node]:
    file = folder / "node.toml"
    file.write_text(NODE.format(port=port))
    with running(str(binary), "run", file) as process:
        line_with("ready", process)
        node = Node(binary, file, process.pid)
        node.warm_up()
        yield node


def settled_requests(ocs: erlang.Ocs) -> int:
    deadline = time.monotonic() + PATIENCE_S
    while (totals := ocs.totals())["open"] and time.monotonic() < deadline:
        time.sleep(0.01)
    if totals["open"] or totals["faults"]:
        sys.exit(f"the Erlang OCS has faults or open sessions: {totals}")
    return int(totals["requests"])


def costs(binary: Path) -> list[Cost]:
    rounds = []
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, port = Path(name), free_port()
        ocs = stack.enter_context(
            contextlib.closing(erlang.Ocs(erlang.build(folder), folder, port, logs=False)))
        ocs.wait_for("ready")
        node = stack.enter_context(node_for(binary, folder, port))

        def reading() -> list[float]:
            return [settled_requests(ocs), cpu_us(node.pid, CLIENT_THREAD), cpu_us(node.pid),
                    cpu_us(ocs.process.pid)]

        for _ in range(ROUNDS):
            before = reading()
            if not node.carries(COST_RATE):
                sys.exit("prepaid calls failed against the Erlang OCS")
            requests, *spent = (now - then for now, then in zip(reading(), before))
            if requests != 3 * COST_RATE * SECONDS:
                sys.exit(f"{requests} requests for {COST_RATE * SECONDS} calls")
            rounds.append(Cost(*(each / requests for each in spent)))
    return rounds
