"""What checkpoints cost a node: its CPU time for a charged call, alone and in a cluster."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Iterator

import live
from charging import PATIENT, elsewhere, keep_workers_off_the_core, quick_ocs, spent_us
from path_cut import PATIENCE_S
from prepaid import free_port

ROUNDS, SECONDS, RATE = 5, 2, 10_000
SERVERS = 3
IDS = "[calls]\ntransaction_ids = [0x10000000, 0x1fffffff]\n"


@contextlib.contextmanager
def nats_servers(folder: Path) -> Iterator[list[str]]:
    clients, routes = ([f"127.0.0.1:{free_port()}" for _ in range(SERVERS)] for _ in range(2))
    with contextlib.ExitStack() as stack:
        for n, client in enumerate(clients):
            server = stack.enter_context(subprocess.Popen(
                ["taskset", "-c", ",".join(map(str, elsewhere())),
                 "nats-server", "-js", "-n", f"n{n}", "-sd", folder / f"n{n}",
                 "-a", "127.0.0.1", "-p", client.split(":")[1], "--cluster_name", "bench",
                 "--cluster", f"nats://{routes[n]}",
                 "--routes", ",".join(f"nats://{route}" for route in routes)],
                stderr=subprocess.DEVNULL))
            stack.callback(server.kill)
        yield clients


def cost(node: live.Node) -> float:
    before = spent_us(node)
    # A call that ended sooner would leave no checkpoint.
    calls = node.load("--real-time", "--ring", 0.1, "--talk", 0.5, "--rate", RATE,
                      "--seconds", SECONDS)
    if calls["completed"] != calls["started"]:
        sys.exit(f"calls failed: {calls}")
    return float((spent_us(node) - before) / calls["completed"])


def costs(binary: str, prepaid: bool) -> list[tuple[float, float]]:
    """In µs, alone and in the cluster, for each round."""
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        servers = stack.enter_context(nats_servers(folder))
        both = IDS + PATIENT
        if prepaid:
            both = stack.enter_context(quick_ocs(binary)).settings + both
        nodes = []
        for side, more in ("alone", both), ("joined", f"{both}[cluster]\nservers = {servers}\n"):
            (folder / side).mkdir()
            nodes.append(stack.enter_context(
                live.started(binary, folder / side, "memif:sig0.sock", more)))
            keep_workers_off_the_core(nodes[-1])
        alone, joined = nodes
        deadline = time.monotonic() + PATIENCE_S
        while not joined.metrics()["cluster_up"]:
            if time.monotonic() > deadline:
                sys.exit("the node has not reached NATS")
            time.sleep(0.1)
        rounds = [(cost(alone), cost(joined)) for _ in range(ROUNDS)]
        if joined.metrics()["cluster_checkpoints_total"] < ROUNDS * SECONDS * RATE:
            sys.exit("some calls had no checkpoint")
    return rounds
