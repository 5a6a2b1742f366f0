"""Runs the benchmarks and prints each as a ratio or a count from one run."""

import argparse
import json
import math
import os
import re
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import against
import charging
import cluster
import decoder
import layers
import memory
import plot
import prepaid
import resumption
import soak
import tables

REPETITIONS = 15
MANY_CALLS, ROOM_FOR_A_CALL = 10_000_000, 900
TABLES = {"10m": 10_000_000, "100m": 100_000_000}
NO_ROOT, ONE_CORE = "network namespaces need root", "it needs two cores"

Runs = dict[str, list[dict[str, Any]]]


@dataclass
class Figure:
    key: str
    samples: list[float]
    target: str
    detail: str

    @property
    def value(self) -> float | None:
        """None for a figure that was skipped."""
        return statistics.median(self.samples) if self.samples else None


def measure(program: Path, repetitions: int, *arguments: str) -> Runs:
    """Each benchmark's repetitions, which run interleaved in random order."""
    output = subprocess.run(
        [
            str(program),
            *arguments,
            "--benchmark_format=json",
            "--benchmark_min_time=0.1",
            f"--benchmark_repetitions={repetitions}",
            "--benchmark_enable_random_interleaving=true",
        ],
        stdout=subprocess.PIPE,
        check=True,
    ).stdout
    runs: Runs = {}
    for run in json.loads(output)["benchmarks"]:
        if run.get("error_occurred"):
            sys.exit(f"{run['name']}: {run['error_message']}")
        if run["run_type"] == "iteration":
            name = run["name"].split("/iterations")[0]
            runs.setdefault(name, []).append(run)
    return runs


def nanoseconds(runs: Runs, name: str) -> list[float]:
    """The time for each item, or for each iteration where there are no items."""
    return [
        1e9 / run["items_per_second"] if "items_per_second" in run else run["cpu_time"]
        for run in runs[name]
    ]


def speedup(key: str, runs: Runs, ours: str, baseline: str, target: str) -> Figure:
    if ours not in runs:
        return Figure(key, [], target, ONE_CORE)
    own, other = nanoseconds(runs, ours), nanoseconds(runs, baseline)
    detail = f"{statistics.median(own):.0f} ns against {statistics.median(other):.0f} ns"
    return Figure(key, [b / a for a, b in zip(own, other)], target, detail)


def run_script(name: str, *arguments: Path | str, isolated: bool) -> Any:
    """What it prints, or None if it needs a network namespace and cannot have one."""
    prefix = ["unshare", "--net"] if isolated else []
    if subprocess.run([*prefix, "true"], stderr=subprocess.DEVNULL).returncode != 0:
        return None
    script = Path(__file__).with_name(name)
    return json.loads(subprocess.check_output([*prefix, sys.executable, script, *arguments]))


def path_cut_stall(binary: Path) -> Figure:
    stalls = run_script("path_cut.py", binary, isolated=True)
    return Figure("path_cut_stall_ms", stalls or [], "under 400",
                  "the slowest answer, with no call lost" if stalls else NO_ROOT)


def live_figures(binary: Path, device: str) -> list[Figure]:
    keys = [f"{name}_{device}" for name in
            ("dialogues_a_second", "reports_a_second", "cpu_per_dialogue_us")]
    if len(os.sched_getaffinity(0)) < 2:
        return [Figure(key, [], "", ONE_CORE) for key in keys]
    found = run_script("live.py", binary, device, isolated=device != "memif")
    if not found:
        return [Figure(key, [], "", NO_ROOT) for key in keys]
    short, long = found["short"], found["long"]
    return [
        Figure(keys[0], [short["rate"]], "", "with the simulator on the other core"),
        Figure(keys[1], [long["rate"] * long["reports"]], "", f"{long['reports']:.0f} in a call"),
        Figure(keys[2], [short["cpu_us"]], "", "at 70% of that rate"),
    ]


def core_figures(program: Path) -> list[Figure]:
    free_kib = int(re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())[0])
    fits = free_kib * 1024 > MANY_CALLS * ROOM_FOR_A_CALL
    runs = measure(program, REPETITIONS, str(MANY_CALLS if fits else MANY_CALLS // 20))
    many = speedup("rate_at_10m_calls", runs, "reports/many", "reports/few", "0.8 or more")
    return [
        speedup("call_core_scaling", runs, "dialogues/two_cores", "dialogues/one_core",
                "1.8 or more"),
        speedup("credit_worker_scaling", runs, "prepaid/two_cores", "prepaid/one_core",
                "1.7 or more"),
        many if fits else Figure(many.key, [], many.target, "it needs 9 GB of free memory"),
        Figure("bytes_per_call", [runs["memory"][0]["bytes_per_call"]], "768 or less",
               "resident, for each live charged call"),
    ]


def latency_figures(program: Path) -> list[Figure]:
    """It draws the plot too."""
    key, target = "p99_vs_echo", "1.5 or less"
    found = json.loads(subprocess.check_output([program]))
    if not found:
        return [Figure(key, [], target, ONE_CORE)]
    points = found["points"]

    def median_at(rate: float, side: str, name: str) -> float:
        return float(statistics.median(each[side][name] for each in points if each["rate"] == rate))

    rates = sorted({each["rate"] for each in points})
    picture = program.with_name("latency.svg")
    picture.write_text(plot.draw([
        plot.Curve(f"{title} {name}", colour, name == "p50",
                   [(rate, median_at(rate, side, f"{name}_us")) for rate in rates])
        for side, title, colour in (("node", "Mehari", "#b45309"),
                                    ("unrecorded", "no records", "#0f766e"),
                                    ("echo", "bare SCTP", "#475569"))
        for name in ("p50", "p99")]))
    halves = [each for each in points if each["share"] == 0.5]
    own, alone, bare = (median_at(halves[0]["rate"], side, "p99_us")
                        for side in ("node", "unrecorded", "echo"))
    return [
        Figure(key, [each["node"]["p99_us"] / each["echo"]["p99_us"] for each in halves], target,
               f"{own:.0f} µs against {bare:.0f}; the plot is {picture}"),
        Figure("unrecorded_p99_vs_echo",
               [each["unrecorded"]["p99_us"] / each["echo"]["p99_us"] for each in halves], "",
               f"{alone:.0f} µs, with no record thread"),
        Figure("idps_a_second_memif", found["top_rates"], "", "with a generator on the other core"),
    ]


def overload_figures(program: Path) -> list[Figure]:
    rounds = json.loads(subprocess.check_output([program]))
    if not rounds:
        return [Figure(key, [], "", ONE_CORE)
                for key in ("overload_goodput", "overload_dropped")]
    capacity = statistics.median(each["capacity"] for each in rounds)
    offered = min(each["offered"] / each["capacity"] for each in rounds)
    return [
        Figure("overload_goodput", [each["completed"] / each["capacity"] for each in rounds],
               "0.9 or more",
               f"of {capacity:.0f} calls a second, offered {offered:.2f} times that"),
        Figure("overload_dropped", [sum(each["dropped"] for each in rounds)], "0",
               "calls in progress, over all rounds"),
    ]


def prepaid_figures(binary: Path) -> list[Figure]:
    costs = prepaid.costs(binary)
    client = statistics.median(cost.client for cost in costs)
    erlang = statistics.median(cost.erlang for cost in costs)
    whole = statistics.median(cost.whole_node for cost in costs)
    return [
        Figure("credit_cpu_vs_erlang", [cost.client / cost.erlang for cost in costs], "0.1 or less",
               f"{client:.1f} µs a request in the Diameter worker against {erlang:.0f}; "
               f"{whole:.0f} in the whole node, with its polling"),
    ]


def charging_figures(binary: Path) -> list[Figure]:
    tops, rounds = charging.costs(str(binary))

    def ratio(key: str, ours: str, baseline: str, target: str) -> Figure:
        own, other = (statistics.median(each[name] for each in rounds) for name in (ours, baseline))
        return Figure(key, [each[baseline] / each[ours] for each in rounds], target,
                      f"{own:.1f} µs of the node's CPU for a call against {other:.1f}")

    return [
        ratio("prepaid_vs_postpaid", "prepaid", "postpaid", "0.4 or more"),
        ratio("durable_vs_volatile", "postpaid", "volatile", "0.85 or more"),
        Figure("prepaid_calls_a_second", [tops["prepaid"]], "",
               f"three credit requests each; {tops['postpaid']:.0f} postpaid ones"),
        Figure("credit_wait_us", charging.credit_waits(str(binary)), "300 or less",
               "from InitialDP to its answer, less the OCS's own time"),
    ]


def whole_node_figures(binary: Path, wire_bench: Path) -> list[Figure]:
    """Each round has the bursts just before the live node."""
    rounds = []
    with charging.node_with(str(binary), "") as node:
        top = charging.top_rate(node, charging.SHORT_CALL)
        for _ in range(charging.ROUNDS):
            runs = measure(wire_bench, 3, "--benchmark_filter=charged_call/")
            echo, burst = (statistics.median(nanoseconds(runs, f"charged_call/{side}")) / 1000
                           for side in ("echo", "mehari"))
            rounds.append((echo, charging.cost(node, 0.9 * top, charging.SHORT_CALL), burst,
                           charging.cost(node, 0.7 * top, charging.SHORT_CALL, charging.core_us)))
    echo, whole, burst, core = (statistics.median(side) for side in zip(*rounds))
    return [
        Figure("whole_node_vs_echo", [each[0] / each[1] for each in rounds], "0.8 or more",
               f"{whole:.1f} µs of all the node's threads for a charged call against {echo:.1f}"),
        Figure("live_vs_burst", [each[2] / each[3] for each in rounds], "0.7 or more",
               f"{core:.1f} µs of the core at 70% of its top rate against {burst:.1f}"),
    ]


def instruction_figures(wire_bench: Path) -> list[Figure]:
    return [Figure(f"instructions_per_{key}",
                   [layers.count(wire_bench, path).total() // layers.CALLS],
                   target, "in the node's polls, by callgrind")
            for key, path, target in (("idp", "initial_dp/mehari", "6000 or less"),
                                      ("charged_call", "charged_call/mehari", "16000 or less"))]


def resumption_figures(binary: Path) -> list[Figure]:
    calls = f"{resumption.CALLS} prepaid calls"
    return [
        Figure("resume_s", [resumption.resume_s(str(binary))], "under 5",
               f"from kill -9 until the node is ready with {calls}"),
        Figure("takeover_s", [resumption.takeover_s(str(binary))], "under 5",
               "the same until another node has them, with the lease"),
    ]


def memory_figures(binary: Path) -> list[Figure]:
    return [Figure(f"node_bytes_per_{kind}_call", [memory.bytes_per_call(str(binary), is_prepaid)],
                   "", f"resident in the whole process, with {resumption.CALLS} live calls")
            for kind, is_prepaid in (("postpaid", False), ("prepaid", True))]


def cluster_figure(binary: Path, key: str, prepaid: bool) -> Figure:
    rounds = cluster.costs(str(binary), prepaid)
    alone, joined = (statistics.median(side) for side in zip(*rounds))
    return Figure(key, [a / b for a, b in rounds], "0.8 or more",
                  f"{joined:.1f} µs of the node's CPU for a call against {alone:.1f}")


def table_figures(programs: Path) -> list[Figure]:
    found, results = [], []
    for name, count in TABLES.items():
        with tempfile.TemporaryDirectory(dir=programs) as folder:
            results.append(tables.measure(programs, Path(folder).resolve(), count))
            wire = measure(programs / "wire_bench", REPETITIONS,
                           str(Path(folder, "table").resolve()), str(count))
        found.append(speedup(f"rate_at_{name}_numbers", wire, "table/large", "table/small",
                             "0.85 or more"))
    (few, many), (small, large) = TABLES.values(), results
    n_log_n = many * math.log(many) / (few * math.log(few))
    return [
        *found,
        Figure("import_growth", [large.import_s / small.import_s / n_log_n], "1 or less",
               f"against n log n: {large.import_s:.1f} s against {small.import_s:.1f}"),
        Figure("bytes_per_number", [large.second_bytes / many], "32 or less",
               f"after a second import; {large.first_bytes / many:.1f} after the first"),
        Figure("import_failed_calls", [small.failed + large.failed], "0",
               f"of {small.calls + large.calls}, while each table was imported again"),
    ]


def decoder_figures(folder: Path, tshark_calls: int) -> list[Figure]:
    result = decoder.measure(folder, tshark_calls)
    return [
        Figure("decode_vs_tshark", [result.own_rate / result.tshark_rate], "10 or more",
               f"{result.own_rate:.0f} messages a second against {result.tshark_rate:.0f}; "
               f"tshark read {tshark_calls} calls of {decoder.CALLS}"),
        Figure("decode_memory_growth", [result.large_kib / result.small_kib], "about 1",
               f"{result.large_kib / 1024:.1f} MiB for {decoder.CALLS} calls against "
               f"{result.small_kib / 1024:.1f} for {decoder.SMALL_CALLS}"),
    ]


def codec_figures(program: Path) -> list[Figure]:
    runs = measure(program, REPETITIONS)
    return [
        speedup("decode_vs_asn1c", runs,
                "decode_initial_dp/mehari", "decode_initial_dp/asn1c", "10 or more"),
        speedup("decode_to_model_vs_asn1c", runs,
                "decode_initial_dp/model", "decode_initial_dp/asn1c", "8 or more"),
        speedup("encode_vs_asn1c", runs,
                "encode_request_report/mehari", "encode_request_report/asn1c", "40 or more"),
    ]


def wire_figures(program: Path) -> list[Figure]:
    runs = measure(program, REPETITIONS)
    charged = nanoseconds(runs, "charged_call/mehari")
    return [
        speedup("idp_vs_echo", runs, "initial_dp/mehari", "initial_dp/echo", "1.6 or more"),
        speedup("fast_echo_vs_echo", runs, "initial_dp/fast_echo", "initial_dp/echo", "6 or more"),
        speedup("charged_vs_echo", runs, "charged_call/mehari", "charged_call/echo",
                "1.3 or more"),
        Figure("charged_dialogue_us", [time / 1000 for time in charged], "",
               "five messages, wire to wire"),
        speedup("io_core_scaling", runs, "initial_dp/two_fast_echoes",
                "initial_dp/fast_echo", "1.8 or more"),
        speedup("lua_vs_built_in", runs, "table/script", "table/small", "0.5 or more"),
    ]


def allocations(program: Path) -> list[Figure]:
    runs = measure(program, 1)
    core = runs["call_core"][0]
    return [Figure("allocations_per_message", [core["allocations"] / core["messages"]], "0",
                   f"{core['allocations']:.0f} in {core['messages']:.0f} messages"),
            Figure("io_core_allocated_bytes", [runs["whole_core"][0]["bytes"]], "0",
                   "in 100,000 charged calls, wire to wire")]


def groups(folder: Path, tshark_calls: int) -> dict[str, Callable[[], list[Figure]]]:
    binary = folder.parent / "mehari"
    return {
        "codec": lambda: codec_figures(folder / "codec_bench"),
        "wire": lambda: wire_figures(folder / "wire_bench"),
        "latency": lambda: latency_figures(folder / "latency_bench"),
        "core": lambda: [*core_figures(folder / "core_bench"),
                         *allocations(folder / "allocation_bench")],
        "live": lambda: [*live_figures(binary, "memif"), *live_figures(binary, "af_xdp")],
        "whole-node": lambda: whole_node_figures(binary, folder / "wire_bench"),
        "instructions": lambda: instruction_figures(folder / "wire_bench"),
        "tables": lambda: table_figures(folder),
        "overload": lambda: overload_figures(folder / "overload_bench"),
        "path-cut": lambda: [path_cut_stall(binary)],
        "prepaid": lambda: prepaid_figures(binary),
        "charging": lambda: charging_figures(binary),
        "memory": lambda: memory_figures(binary),
        "resumption": lambda: resumption_figures(binary),
        "cluster": lambda: [cluster_figure(binary, "cluster_vs_alone", prepaid=False),
                            cluster_figure(binary, "cluster_vs_alone_prepaid", prepaid=True)],
        "decoder": lambda: decoder_figures(folder, tshark_calls),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--whole-capture", action="store_true",
                        help="let tshark read all of the decoder's capture, which takes minutes")
    parser.add_argument("--only", action="append", choices=list(groups(Path(), 0)),
                        help="run only this group; may be repeated")
    parser.add_argument("--against", metavar="COMMIT",
                        help="build that commit too, and run both in turn, three times")
    parser.add_argument("--soak", action="store_true", help="run the ten-minute soak instead")
    parser.add_argument("--layers", action="store_true",
                        help="count each layer's instructions instead")
    arguments = parser.parse_args()
    if arguments.against and (arguments.layers or arguments.soak or arguments.whole_capture):
        parser.error("--against takes only --only and --json")
    if arguments.layers:
        return layers.run(arguments.folder / "wire_bench")
    if arguments.soak:
        return soak.run(str(arguments.folder.parent / "mehari"))
    tshark_calls = decoder.CALLS if arguments.whole_capture else decoder.SLICE_CALLS
    chosen = {name: run for name, run in groups(arguments.folder, tshark_calls).items()
              if not arguments.only or name in arguments.only}
    try:
        if arguments.against:
            return against.run(arguments.against, arguments.folder.parent.parent, list(chosen),
                               arguments.json)
        results = [figure for run in chosen.values() for figure in run()]
    except subprocess.CalledProcessError as error:
        sys.exit(f"{error.cmd[0]} failed")
    if arguments.json:
        print(json.dumps({figure.key: figure.value for figure in results}))
        return
    print(f"{'':30}{'median':>8}  {'spread':20}{'target':15}")
    for figure in results:
        value, spread = "skipped", ""
        if figure.samples:
            style = ".2f" if max(figure.samples) < 100 else ".0f"
            value = f"{figure.value:{style}}"
            spread = f"{min(figure.samples):{style}} to {max(figure.samples):{style}}"
        print(f"{figure.key:30}{value:>8}  {spread:20}{figure.target:15}{figure.detail}")


if __name__ == "__main__":
    main()
