"""Counts the instructions of the node's polls in wire_bench with callgrind, layer by layer."""

import collections
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Iterable

CALLS = 40_000  # two iterations
PATHS = {"InitialDP to Connect": "initial_dp/mehari", "charged dialogue": "charged_call/mehari",
         "charged dialogue, one call at a time": "lone_call/mehari"}
MODEL, PORTS, LIBC = "call model and service", "ports, IP and rings", "libc"
# One layer is inlined into another, so an instruction goes by its source files, from the innermost
# out. It belongs to the first layer that has one of them.
LAYERS = {
    "checkpoints": r"checkpoint/|node/custody/|base/archive"
                   r"|scf/core/(engine_checkpoints|checkpoint_fields|stored_forms)",
    "SCTP": r"sctp/",
    PORTS: r"dataplane/|node/|records/",
    "M3UA and SCCP": r"m3ua/|sccp/",
    "CAP": r"cap/|asn1/(de|en)code",
    "TCAP": r"tcap/",
    MODEL: r"scf/|services/|numbers/",
}


def own_costs(lines: Iterable[str]) -> collections.Counter[tuple[str, str]]:
    """By object and address, from callgrind's file. The line behind `calls=` is the callee's."""
    costs: collections.Counter[tuple[str, str]] = collections.Counter()
    file, is_call = "", False
    for line in lines:
        if line.startswith("ob="):
            file = Path(line[3:].strip()).name
        elif line.startswith("0x") and not is_call:
            address, number = line.split()
            costs[file, address] += int(number)
        is_call = line.startswith("calls=")
    return costs


def layer_of(frames: str) -> str:
    for place in frames.splitlines()[1::2]:
        for layer, pattern in LAYERS.items():
            if re.search(rf"\.\./({pattern})", place):
                return layer
    return MODEL


def count(program: Path, benchmark: str) -> collections.Counter[str]:
    with tempfile.NamedTemporaryFile("r") as file:
        # Without fair turns, the polling thread starves the one that connects the memif.
        subprocess.run(["valgrind", "--quiet", "--tool=callgrind", "--fair-sched=yes",
                        "--collect-atstart=no", "--toggle-collect=mehari::node::Core::poll*",
                        "--zero-before=benchmark::RunSpecifiedBenchmarks()",
                        "--dump-instr=yes", "--dump-line=no", "--compress-strings=no",
                        "--compress-pos=no", f"--callgrind-out-file={file.name}", program,
                        f"--benchmark_filter={benchmark}"], check=True, capture_output=True)
        costs = own_costs(file)
    addresses = [address for name, address in costs if name == program.name]
    frames = subprocess.check_output(["llvm-symbolizer-16", "--inlines", f"--obj={program}"],
                                     input="\n".join(addresses), text=True).strip().split("\n\n")
    layers = dict(zip(addresses, map(layer_of, frames), strict=True))
    sums: collections.Counter[str] = collections.Counter()
    for (name, address), number in costs.items():
        library = PORTS if name.startswith("librte") else LIBC
        sums[layers[address] if name == program.name else library] += number
    return sums


def run(program: Path) -> None:
    for title, benchmark in PATHS.items():
        sums = count(program, benchmark)
        print(f"{title}: {sums.total() // CALLS} instructions")
        for layer, number in sums.most_common():
            print(f"  {layer:24}{number // CALLS:7}{number / sums.total():6.0%}")
