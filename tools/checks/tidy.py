"""Runs clang-tidy on every core, passing over sources that it has found clean as they are."""

import functools
import hashlib
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checks.tally import run

PROGRAM = "clang-tidy-16"
# The compile commands are g++'s.
ARGUMENTS = ["--quiet", "--extra-arg=-Wno-unknown-warning-option"]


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


def faults(sources: list[str], build: Path) -> str:
    database = json.loads((build / "compile_commands.json").read_text())
    entries = {os.path.relpath(build / entry["file"]): entry for entry in database}
    clean = build / "tidy-clean"
    clean.mkdir(exist_ok=True)

    def check(source: str) -> str:
        if source not in entries:
            return f"{source} is in no build target\n"
        key = fingerprint(entries[source], build)
        if key and (clean / key).exists():
            return ""
        result = run([PROGRAM, "-p", str(build), *ARGUMENTS, source])
        if key and not result.trouble:
            (clean / key).touch()
        return result.faults

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return "".join(pool.map(check, sources))
