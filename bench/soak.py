"""Ten minutes of mixed calls at 70% of the top rate, with reloads and imports, watching memory,
latency and the length of polls."""

import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import charging
import live

SECONDS = 600
SETTLING_S = 60  # every slot and ring has then been used
TALK_S, TRIAL_S = 5, 10
TOP_P99_S = 0.01  # a trial with a longer one has a backlog that only its end has cut short
# The wheel's third level turns so often. With this probe_after, each live call's timer moves then.
CASCADE_S = 65.536
SLOW_S = 0.001
NUMBERS = 1_000_000
RELOAD_S, IMPORT_S = 20, 60

SERVICES = """
[[service]]
name = "portability"
kind = "portability"
service_key = 10
numbers = "ported"
[[service]]
name = "freephone"
kind = "toll_free"
service_key = 40
plans = "plans.toml"
[[service]]
name = "script"
kind = "lua"
service_key = 50
script = "divert.lua"
[calls]
capacity = 2_000_000
probe_after = "4s"
[overload]
max_delay = "5s"  # on two cores, a stall of the host leaves a backlog for over a second
"""
FILES = {
    "plans.toml": """
[[plan]]
name = "desk"
number = "999800100100"
[[plan.step]]
name = "desk"
does = "connect"
to = "999555040001"
""",
    "divert.lua": 'call:connect("999555040002")\n',
    "calls.toml": """
[[scenario]]
name = "charged"
service_key = 20
weight = 4
expect.ended_by = "caller"
[[scenario]]
name = "ported"
service_key = 10
weight = 4
called = "999555010001"
expect.destination = "D101555010001"
[[scenario]]
name = "toll-free"
service_key = 40
called = "999800100100"
expect.destination = "999555040001"
[[scenario]]
name = "scripted"
service_key = 50
expect.destination = "999555040002"
""",
}


@dataclass
class Second:
    ended_at: float  # on the clock of the node's start
    resident_bytes: int
    slow_share: float  # of the answers


def start_import(binary: str, folder: Path, turn: int) -> subprocess.Popen[bytes]:
    """Each changes every route but that of the number which is called."""
    return subprocess.Popen(["taskset", "-c", ",".join(map(str, charging.elsewhere())), "nice",
                             binary, "numbers", "import", folder / "ported",
                             folder / f"ported{turn % 2}.csv"], stdout=subprocess.DEVNULL,
                            stderr=subprocess.DEVNULL)


def quantile_us(metrics: dict[str, float], histogram: str, fraction: float) -> float:
    """As Prometheus takes it, with the values of a bucket spread evenly."""
    rank, below, lower = fraction * metrics[f"{histogram}_count"], 0.0, 0.0
    for name, count in metrics.items():
        if not name.startswith(f"{histogram}_bucket"):
            continue
        upper = float(name.split('"')[1])
        if count >= rank:
            return 1e6 * (lower + (upper - lower) * (rank - below) / (count - below))
        below, lower = count, upper
    sys.exit(f"the node has no {histogram}")


def watch(node: live.Node, seconds: int) -> list[Second]:
    os.sched_setaffinity(0, charging.elsewhere())
    found, before = [], node.metrics()
    imports: list[subprocess.Popen[bytes]] = []
    for second in range(1, seconds + 1):
        if second % RELOAD_S == RELOAD_S // 2:
            os.kill(node.pid, signal.SIGHUP)
        if second % IMPORT_S == IMPORT_S // 2 - 5:
            imports.append(start_import(node.binary, node.file.parent, len(imports) + 1))
        time.sleep(1 - time.time() % 1)
        after = node.metrics()
        answers = live.growth(before, after, "answer_latency_seconds_count")
        quick = live.growth(before, after, f'answer_latency_seconds_bucket{{le="{SLOW_S}')
        found.append(Second(time.time() - after["start_time_seconds"], node.resident_bytes(),
                            1 - quick / answers if answers else 0))
        before = after
    if any(each.wait() != 0 for each in imports):
        sys.exit("an import failed")
    if before['reloads_total{result="done"}'] != seconds // RELOAD_S:
        sys.exit("a reload failed")
    return found


def run(binary: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in FILES.items():
            (folder / file).write_text(content)
        for turn in (0, 1):
            (folder / f"ported{turn}.csv").write_text(
                "number,routing_number\n999555010001,D101\n"
                + "".join(f"{999_556_000_000 + 7 * row},D20{turn}\n" for row in range(NUMBERS)))
        if start_import(binary, folder, 0).wait() != 0:
            sys.exit("the import failed")
        mix = [folder / "calls.toml", "--real-time", "--talk", TALK_S]
        with live.started(binary, folder, "memif:sig0.sock", SERVICES) as node:
            charging.keep_workers_off_the_core(node)
            top = node.load(*mix, "--find-max", "--rate", 40_000, "--seconds", TRIAL_S,
                            "--max-p99", TOP_P99_S)
        rate = 0.7 * top["started"] / TRIAL_S
        with live.started(binary, folder, "memif:sig0.sock", SERVICES) as node:
            # A poll's time by the clock is then its own CPU time, and what the host takes.
            charging.keep_workers_off_the_core(node)
            with ThreadPoolExecutor(2) as pool:
                load = pool.submit(node.load, *mix, "--rate", rate, "--seconds", SECONDS)
                seconds = pool.submit(watch, node, SECONDS).result()[SETTLING_S:]
                loaded = node.metrics()
                polls = [quantile_us(loaded, "core_poll_seconds", fraction)
                         for fraction in (0.99, 0.999, 0.9999)]
            calls = load.result()
            troubles = {name: int(value) for name, value in node.metrics().items()
                        if value and re.search(r"drop|shed|lost|congestions|waits|retrans", name)}

    # The start is known to the second.
    turning = [each.slow_share for each in seconds if each.ended_at % CASCADE_S < 2.5]
    others = [each.slow_share for each in seconds if each.ended_at % CASCADE_S >= 2.5]
    resident = [each.resident_bytes / 2**20 for each in seconds]
    print(f"calls    {calls['started']} at {rate:.0f} a second, {calls['completed']} completed, "
          f"{node.records} recorded\n"
          f"memory   {resident[0]:.0f} MiB after {SETTLING_S} s, {resident[-1]:.0f} at the end, "
          f"{max(resident):.0f} at most\n"
          f"latency  p50 {calls['p50_us']:.0f} µs, p99 {calls['p99_us']:.0f} µs, "
          f"at most {calls['max_us']:.0f} µs at the switch\n"
          f"cascade  {statistics.mean(turning):.3%} of answers took over 1 ms around its turns, "
          f"and {statistics.mean(others):.3%} at other times\n"
          f"polls    p99 {polls[0]:.0f} µs, p99.9 {polls[1]:.0f}; longest_poll_us, the p99.99, is "
          f"{polls[2]:.0f} (target: 100 or less)")
    if not calls["started"] == calls["completed"] == node.records:
        sys.exit(f"calls or records were lost. The switch says {calls}, and the node {troubles}")
    if max(resident) > 1.05 * resident[0]:
        sys.exit("the memory grew")
    if statistics.mean(turning) > 2 * statistics.mean(others) + 0.005:
        sys.exit("answers were slow around the cascades")
