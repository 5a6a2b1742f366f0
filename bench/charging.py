"""What prepaid charging and checkpoints cost a node that is as busy as this machine can make it."""

import contextlib
import os
import re
import signal
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Iterator

import live
from path_cut import PATIENCE_S, line_with, running
from prepaid import cpu_us, free_port

ROUNDS, SECONDS = 5, 2
SHARE_OF_TOP = 0.8
WAIT_RATE = 1000
# An initial request, an update and a terminate; or a postpaid call's two grants.
CALL = '[[scenario]]\nname = "call"\ntalk = "90s"\nexpect.reported = "90s"\n'
# The five messages of wire_bench.
SHORT_CALL = CALL.replace("90s", "30s")
VOLATILE = "[calls]\ncheckpoints = false\n"
# The workers and the OCS share the switch's core, and their stalls are not to shed calls.
PATIENT = '[overload]\nmax_delay = "5s"\n'


def elsewhere() -> list[int]:
    """A core's busy time goes by the clock, so it would count a thread that ran in its place."""
    cores = sorted(os.sched_getaffinity(0))
    return cores[1:] or cores


def keep_workers_off_the_core(node: live.Node) -> None:
    for thread in Path(f"/proc/{node.pid}/task").iterdir():
        if not (thread / "comm").read_text().startswith("mehari-core"):
            os.sched_setaffinity(int(thread.name), elsewhere())


def core_us(node: live.Node) -> float:
    return 1e6 * live.growth({}, node.metrics(), "core_busy_seconds_total")


def spent_us(node: live.Node) -> float:
    """A core counts only while it has work, and any other thread in full."""
    return cpu_us(node.pid) - cpu_us(node.pid, "mehari-core") + core_us(node)


@dataclass
class QuickOcs:
    settings: str  # for a node's file, behind its service
    totals: dict[str, int] = field(default_factory=dict)  # once it has stopped


@contextlib.contextmanager
def quick_ocs(binary: str, *options: str) -> Iterator[QuickOcs]:
    port = free_port()
    ocs = QuickOcs(f'ocs = true\n[[ocs]]\naddress = "127.0.0.1"\nport = {port}\n')
    with running(binary, "sim", "ocs", "--quick", "--listen", f"127.0.0.1:{port}",
                 *options) as process:
        os.sched_setaffinity(process.pid, elsewhere())
        line_with("ready", process)
        yield ocs
        process.send_signal(signal.SIGTERM)
        output = process.communicate(timeout=PATIENCE_S)[0]
    ocs.totals = {name: int(value) for name, value in re.findall(r"ocs\.(\w+) (\d+)", output)}


@contextlib.contextmanager
def node_with(binary: str, settings: str) -> Iterator[live.Node]:
    with (tempfile.TemporaryDirectory() as folder,
          live.started(binary, Path(folder), "memif:sig0.sock", settings + PATIENT) as node):
        keep_workers_off_the_core(node)
        yield node


def load(node: live.Node, call: str, *options: object) -> dict[str, Any]:
    file = node.file.with_name("call.toml")
    file.write_text(call)
    return node.load(file, *options)


def top_rate(node: live.Node, call: str = CALL) -> float:
    return float(load(node, call, "--find-max", "--rate", 20_000, "--seconds", 1,
                      "--timeout", 2)["rate"])


def cost(node: live.Node, rate: float, call: str = CALL,
         spent: Callable[[live.Node], float] = spent_us) -> float:
    for _ in range(3):  # a stall of the host sheds calls
        before = spent(node)
        calls = load(node, call, "--rate", rate, "--seconds", SECONDS)
        if calls["completed"] == calls["started"]:
            return float((spent(node) - before) / calls["completed"])
    sys.exit(f"calls failed below the top rate: {calls}")


def costs(binary: str) -> tuple[dict[str, float], list[dict[str, float]]]:
    """The top rates, and for each round the µs of a call at most of its kind's top rate."""
    with contextlib.ExitStack() as stack:
        ocs = stack.enter_context(quick_ocs(binary))
        nodes = {name: stack.enter_context(node_with(binary, settings)) for name, settings in
                 {"volatile": VOLATILE, "postpaid": "", "prepaid": ocs.settings}.items()}
        tops = {name: top_rate(node) for name, node in nodes.items()}
        # The cost of a call falls with the rate, so these two get the same.
        rates = {**tops, **dict.fromkeys(("volatile", "postpaid"),
                                         min(tops["volatile"], tops["postpaid"]))}
        rounds = [{name: cost(node, SHARE_OF_TOP * rates[name]) for name, node in nodes.items()}
                  for _ in range(ROUNDS)]
        metrics = nodes["prepaid"].metrics()
    if ocs.totals["requests"] != metrics["diameter_sent_total"]:
        sys.exit(f"the OCS did not get every request: {ocs.totals}")
    return tops, rounds


def credit_waits(binary: str) -> list[float]:
    """In µs: the switch's median wait for its first answer, less the OCS's own time."""
    with quick_ocs(binary) as ocs, node_with(binary, ocs.settings) as node:
        loads = [load(node, CALL, "--rate", WAIT_RATE, "--seconds", SECONDS) for _ in range(ROUNDS)]
    calls = ROUNDS * SECONDS * WAIT_RATE
    if (ocs.totals["requests"], ocs.totals["used_seconds"]) != (3 * calls, 90 * calls):
        sys.exit(f"not every call was charged in full: {ocs.totals}")
    return [each["p50_us"] - ocs.totals["median_answer_ns"] / 1000 for each in loads]
