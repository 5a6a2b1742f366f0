"""Ten minutes of mixed calls at 70% of the top rate, watching memory and latency."""

import re
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import live

SECONDS = 600
SETTLING_S = 60  # every slot and ring has then been used
TALK_S, TRIAL_S = 5, 10
TOP_P99_S = 0.01  # a trial with a longer one has a backlog that only its end has cut short
# The wheel's third level turns so often. With this probe_after, each live call's timer moves then.
CASCADE_S = 65.536
SLOW_S = 0.001

SERVICES = """
[[service]]
name = "portability"
kind = "portability"
service_key = 10
numbers = "ported.csv"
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
capacity = 500_000
probe_after = "4s"
[overload]
max_delay = "5s"  # on two cores, a stall of the host leaves a backlog for over a second
"""
FILES = {
    "ported.csv": "number,routing_number\n999555010001,D101\n",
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
    resident_kib: int
    slow_share: float  # of the answers


def watch(node: live.Node, seconds: int) -> list[Second]:
    found, before = [], node.metrics()
    for _ in range(seconds):
        time.sleep(1 - time.time() % 1)
        after = node.metrics()
        answers = live.growth(before, after, "answer_latency_seconds_count")
        quick = live.growth(before, after, f'answer_latency_seconds_bucket{{le="{SLOW_S}')
        status = Path(f"/proc/{node.pid}/status").read_text()
        found.append(Second(time.time() - after["start_time_seconds"],
                            int(re.findall(r"VmRSS:\s*(\d+)", status)[0]),
                            1 - quick / answers if answers else 0))
        before = after
    return found


def run(binary: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in FILES.items():
            (folder / file).write_text(content)
        mix = [folder / "calls.toml", "--real-time", "--talk", TALK_S]
        with live.started(binary, folder, "memif:sig0.sock", SERVICES) as node:
            top = node.load(*mix, "--find-max", "--rate", 40_000, "--seconds", TRIAL_S,
                            "--max-p99", TOP_P99_S)
        rate = 0.7 * top["started"] / TRIAL_S
        with live.started(binary, folder, "memif:sig0.sock", SERVICES) as node:
            with ThreadPoolExecutor(1) as pool:
                load = pool.submit(node.load, *mix, "--rate", rate, "--seconds", SECONDS)
                seconds = watch(node, SECONDS)[SETTLING_S:]
            calls = load.result()
            troubles = {name: int(value) for name, value in node.metrics().items()
                        if value and re.search(r"drop|shed|lost|congestions|waits|retrans", name)}

    # The start is known to the second.
    turning = [each.slow_share for each in seconds if each.ended_at % CASCADE_S < 2.5]
    others = [each.slow_share for each in seconds if each.ended_at % CASCADE_S >= 2.5]
    resident = [each.resident_kib / 1024 for each in seconds]
    print(f"calls    {calls['started']} at {rate:.0f} a second, {calls['completed']} completed, "
          f"{node.records} recorded\n"
          f"memory   {resident[0]:.0f} MiB after {SETTLING_S} s, {resident[-1]:.0f} at the end, "
          f"{max(resident):.0f} at most\n"
          f"latency  p50 {calls['p50_us']:.0f} µs, p99 {calls['p99_us']:.0f} µs, "
          f"at most {calls['max_us']:.0f} µs at the switch\n"
          f"cascade  {statistics.mean(turning):.3%} of answers took over 1 ms around its turns, "
          f"and {statistics.mean(others):.3%} at other times")
    if not calls["started"] == calls["completed"] == node.records:
        sys.exit(f"calls or records were lost. The switch says {calls}, and the node {troubles}")
    if max(resident) > 1.05 * resident[0]:
        sys.exit("the memory grew")
    if statistics.mean(turning) > 2 * statistics.mean(others) + 0.005:
        sys.exit("answers were slow around the cascades")
