"""Runs clang-tidy on every source that it has not yet found clean as it is.

Nearly all of its time goes on the libraries' headers, so the sources of one target are read
together, as one translation unit. Any that draws a complaint there, which may be no more than a
clash of private names, is then judged alone.
"""

import functools
import hashlib
import json
import os
import re
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checks.tally import Result, run

PROGRAM = "clang-tidy-16"
# The compile commands are g++'s.
ARGUMENTS = ["--quiet", "--extra-arg=-Wno-unknown-warning-option", "--extra-arg=-ferror-limit=0"]
GCC_ONLY = re.compile(r" (-mstringop-strategy=\w+|-fno-gnu-unique)")


@functools.cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@functools.cache
def settings() -> list[str]:
    return [run([PROGRAM, "--version"]).output, digest(Path(".clang-tidy")), *ARGUMENTS]


def fingerprint(entry: dict[str, str], build: Path) -> str | None:
    """Covers the compile command and the content of every file that the compiler read."""
    listing = run(["ninja", "-C", str(build), "-t", "deps", entry["output"]]).output
    inputs = [line.strip() for line in listing.splitlines() if line.startswith(" ")]
    if not inputs or "(VALID)" not in listing:
        return None
    parts = [*settings(), entry["command"], *(digest(build / name) for name in inputs)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def read_together(sources: list[str], build: Path) -> Result:
    # Found by way of the include path, the others get names that HeaderFilterRegex matches.
    others = [f"--extra-arg=-include{source}" for source in sources[1:]]
    return run([PROGRAM, "-p", str(build / "tidy-clean"), *ARGUMENTS, *others, sources[0]])


def judge(sources: list[str], build: Path) -> dict[str, str]:
    """The faults of each source."""
    result = read_together(sources, build)
    if len(sources) == 1 or not result.trouble:
        return dict.fromkeys(sources, result.faults)
    blamed = re.findall(r"^(\S+):\d+:\d+: error: ", result.output, re.MULTILINE)
    suspects = [source for source in sources if any(name.endswith(source) for name in blamed)]
    verdicts = {source: read_together([source], build).faults for source in suspects or sources}
    rest = [source for source in sources if source not in verdicts]
    return verdicts | (judge(rest, build) if rest else {})


def faults(sources: list[str], build: Path) -> str:
    database = json.loads((build / "compile_commands.json").read_text())
    entries = {os.path.relpath(build / entry["file"]): entry for entry in database}
    found = [f"{source} is in no build target\n" for source in sources if source not in entries]
    clean = build / "tidy-clean"
    clean.mkdir(exist_ok=True)
    (clean / "compile_commands.json").write_text(GCC_ONLY.sub("", json.dumps(database)))

    keys = {source: fingerprint(entries[source], build) for source in sources if source in entries}
    targets = defaultdict(list)
    for source, key in keys.items():
        if not key or not (clean / key).exists():
            targets[Path(entries[source]["output"]).parent].append(source)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        largest_first = sorted(targets.values(), key=len, reverse=True)
        for verdicts in pool.map(lambda group: judge(group, build), largest_first):
            for source, verdict in verdicts.items():
                found.append(verdict)
                if not verdict and (key := keys[source]):
                    (clean / key).touch()
    return "".join(found)
