"""How long a million live prepaid calls take to be resumed after kill -9, and to be taken over."""

import contextlib
import os
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

import charging
import cluster
import live
from path_cut import running

CALLS, RATE = 1_000_000, 25_000
PATIENCE_S = 180
# No call reports or ends while it is measured.
SERVICE = 'slice = "1h"\nmax_duration = "2h"\n'
LONG_GRANT = ("--grant", "3600")


def settings(ocs: charging.QuickOcs, number: int, more: str = "") -> str:
    return (f"{SERVICE}{ocs.settings}{charging.PATIENT}[calls]\ncapacity = {CALLS * 5 // 4}\n"
            f"transaction_ids = [{number << 28}, {(number + 1 << 28) - 1}]\n{more}")


def wait_for(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"waited in vain for {what}")
        time.sleep(0.02)


def live_calls(node: live.Node) -> float:
    return live.growth({}, node.metrics(), 'pool_used{pool="calls"')


def fill(node: live.Node) -> float:
    """Gives its calls. The switch has nothing more to say, and is killed."""
    def is_settled() -> bool:
        before = node.metrics()["tcap_received_total"]
        time.sleep(1)
        after = node.metrics()
        return (before == after["tcap_received_total"] > CALLS
                and after.get("cluster_lag_seconds", 0) < 0.5 and after.get("cluster_up", 1) == 1)

    # A stall of the host may cost a few.
    with running(node.binary, "sim", "load", node.file, "--real-time", "--ring", "0.1", "--talk",
                 "3000", "--rate", str(RATE), "--seconds", str(1.01 * CALLS / RATE),
                 "--timeout", "30") as switch:
        wait_for(is_settled, "the calls")
        if (calls := live_calls(node)) < CALLS:
            sys.exit(f"only {calls:.0f} calls are live")
        switch.kill()
    return calls


def fill_and_kill(node: live.Node) -> tuple[float, float]:
    """Gives its calls and the time of the kill."""
    calls = fill(node)
    os.kill(node.pid, signal.SIGKILL)
    return calls, time.monotonic()


def resume_s(binary: str) -> float:
    """From the kill until the next process is ready, with every call."""
    with tempfile.TemporaryDirectory() as name, charging.quick_ocs(binary, *LONG_GRANT) as ocs:
        def started() -> contextlib.AbstractContextManager[live.Node]:
            return live.started(binary, Path(name), "memif:sig0.sock", settings(ocs, 1))

        with started() as node:
            calls, killed_at = fill_and_kill(node)
        with started() as node:
            taken = time.monotonic() - killed_at
            if live_calls(node) != calls:
                sys.exit(f"{live_calls(node):.0f} of {calls:.0f} calls were resumed")
            os.kill(node.pid, signal.SIGKILL)
    return taken


def takeover_s(binary: str) -> float:
    """From the kill until the other node has every call, with the lease."""
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        servers = stack.enter_context(cluster.nats_servers(Path(name)))
        ocs = stack.enter_context(charging.quick_ocs(binary, *LONG_GRANT))
        nodes = []
        for number in (1, 2):
            folder = Path(name, str(number))
            folder.mkdir()
            nodes.append(stack.enter_context(live.started(
                binary, folder, "memif:sig0.sock",
                settings(ocs, number, f"[cluster]\nservers = {servers}\n"), f"scp{number}")))
        doomed, survivor = nodes
        wait_for(lambda: all(node.metrics()["cluster_up"] for node in nodes), "NATS")
        calls, killed_at = fill_and_kill(doomed)
        if survivor.metrics()["cluster_takeovers_total"]:
            sys.exit("a node that was alive was taken over")
        wait_for(lambda: survivor.metrics()["cluster_takeovers_total"] != 0, "the takeover")
        taken = time.monotonic() - killed_at
        if live_calls(survivor) != calls or survivor.metrics()["cluster_fenced_total"]:
            sys.exit(f"{live_calls(survivor):.0f} of {calls:.0f} calls were taken over")
        os.kill(survivor.pid, signal.SIGKILL)
    return taken
