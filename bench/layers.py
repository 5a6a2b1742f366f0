"""Counts the instructions of the node's polls in wire_bench with callgrind, layer by layer."""

import collections
import re
import subprocess
import tempfile
from pathlib import Path

CALLS = 40_000  # two iterations
PATHS = {"InitialDP to Connect": "initial_dp/mehari", "charged dialogue": "charged_call/mehari"}
# The first that fits a function's name. Some names stay mangled.
LAYERS = {
    "libc and jemalloc": r"^(__mem|mem|malloc|free|operator (new|delete)|0x)",
    "checkpoints": r"^[^(]*(mehari::(checkpoint|archive)::|Saver|Custody|HeldRecords|_checkpoint)",
    "SCTP": r"^(__wrap_|sctp_|usrsctp_|m_|uiomove|sb|so|wakeup|[^(]*mehari::sctp::)",
    "ports, IP and rings": r"^(eth_|memif|rte_|mehari::(dataplane|node|mgmt|Ring|records))",
    "M3UA and SCCP": r"^[^(]*mehari::(m3ua|sccp)::",
    "CAP": r"^(_ZN6mehari(4asn1|3cap)|[^(]*mehari::(asn1|cap)::|mehari::Digits)",
    "TCAP": r"^[^(]*mehari::(tcap::|TimerWheel)",
    "call model and service": r"",
}


def count(program: Path, benchmark: str) -> collections.Counter[str]:
    with tempfile.NamedTemporaryFile() as file:
        # Without fair turns, the polling thread starves the one that connects the memif.
        subprocess.run(["valgrind", "--quiet", "--tool=callgrind", "--fair-sched=yes",
                        "--collect-atstart=no",
                        "--toggle-collect=mehari::node::Core::poll*",
                        f"--callgrind-out-file={file.name}", program,
                        f"--benchmark_filter={benchmark}"], check=True, capture_output=True)
        table = subprocess.check_output(["callgrind_annotate", "--threshold=100", "--auto=no",
                                         file.name], text=True)
    sums: collections.Counter[str] = collections.Counter()
    for number, name in re.findall(r"^ *([\d,]+) \( ?[\d.]+%\) +[^ :]+:(.*)", table, re.MULTILINE):
        # A template's result stands before its name.
        name = re.sub(r"^(void|bool|mehari::scf::Result) ", "", name)
        is_model = name.startswith("mehari::scf") and not re.search(LAYERS["checkpoints"], name)
        layer = "call model and service" if is_model else next(
            layer for layer, pattern in LAYERS.items() if re.search(pattern, name))
        sums[layer] += int(number.replace(",", ""))
    return sums


def run(program: Path) -> None:
    for title, benchmark in PATHS.items():
        sums = count(program, benchmark)
        print(f"{title}: {sums.total() // CALLS} instructions")
        for layer, number in sums.most_common():
            print(f"  {layer:24}{number // CALLS:7}{number / sums.total():6.0%}")
