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


def fill_and_kill(node: live.Node, is_full: Callable[[dict[str, float]], bool]) -> float:
    """Gives the time of the kill. The switch goes with the node, since it has nothing to say."""
    with running(node.binary, "sim", "load", node.file, "--real-time", "--ring", "0.1", "--talk",
                 "3000", "--rate", str(RATE), "--seconds", str(CALLS / RATE),
                 "--timeout", "30") as switch:
        wait_for(lambda: is_full(node.metrics()), "the calls")
        time.sleep(1)
        switch.kill()
        os.kill(node.pid, signal.SIGKILL)
        return time.monotonic()


def resume_s(binary: str) -> float:
    """From the kill until the next process is ready, with every call."""
    with tempfile.TemporaryDirectory() as name, charging.quick_ocs(binary, *LONG_GRANT) as ocs:
        def started() -> contextlib.AbstractContextManager[live.Node]:
            return live.started(binary, Path(name), "memif:sig0.sock", settings(ocs, 1))

        with started() as node:
            killed_at = fill_and_kill(node, lambda now: now["tcap_received_total"] >= 2 * CALLS)
        with started() as node:
            taken = time.monotonic() - killed_at
            if (live_calls := node.metrics()["live_calls"]) != CALLS:
                sys.exit(f"{live_calls} calls were resumed")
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
        killed_at = fill_and_kill(doomed, lambda now: now["cluster_checkpointed_calls"] >= CALLS
                                  and now["cluster_lag_seconds"] < 0.5)
        if survivor.metrics()["cluster_takeovers_total"]:
            sys.exit("a node that was alive was taken over")
        wait_for(lambda: survivor.metrics()["cluster_takeovers_total"] != 0, "the takeover")
        taken = time.monotonic() - killed_at
        metrics = survivor.metrics()
        if (metrics["live_calls"], metrics["cluster_fenced_total"]) != (CALLS, 0):
            sys.exit(f"{metrics['live_calls']} calls were taken over")
        os.kill(survivor.pid, signal.SIGKILL)
    return taken
