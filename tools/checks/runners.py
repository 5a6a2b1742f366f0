"""Runs GoogleTest programs and pytest, and counts their cases."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Sequence
from xml.etree import ElementTree

from checks.builds import Build
from checks.tally import Result, Tally, run

GTEST_RESULT = re.compile(r"\[ +(OK|FAILED|SKIPPED) +\] ([^\s,]+).* \(\d+ ms\)$", re.MULTILINE)
SIMULATIONS = ["tests/calls/calls_test", "tests/custody/custody_test"]


def run_unit_tests(tally: Tally, build: Build, first: Sequence[str] = ()) -> None:
    """The sources say which programs there must be, so that one left out of the build fails."""
    rooms = {source.parent for source in Path("tests").glob("*/*_test.cpp")}
    expected = {room / f"{room.name}_test" for room in rooms}
    built = {path.relative_to(build.directory) for path in build.directory.glob("tests/*/*_test")}
    rest = sorted((expected | built) - set(map(Path, SIMULATIONS)))
    run_gtests(tally, build, [*first, *map(str, rest)])


def run_gtests(tally: Tally, build: Build, programs: Sequence[str]) -> None:
    """Side by side."""
    paths = [str(build.directory / program) for program in programs]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = pool.map(lambda path: run([path, "--gtest_color=no"], build.environment), paths)
        for path, result in zip(paths, results):
            count_cases(tally, path, result)


def count_cases(tally: Tally, path: str, result: Result) -> None:
    cases = GTEST_RESULT.findall(result.output)
    passed, failed, skipped = (
        [name for verdict, name in cases if verdict == wanted]
        for wanted in ("OK", "FAILED", "SKIPPED"))
    tally.passed += len(passed)
    for name in skipped:
        said = result.output.partition(f"] {name}\n")[2].partition("[  SKIPPED ]")[0]
        tally.skip(f"{path} {name}", said)

    finished = re.search(r"^\[=+\] \d+ tests? from .* ran", result.output, re.MULTILINE)
    if not cases or not finished or (result.trouble and not failed):
        tally.fail(path, result.output + (result.trouble or "it did not run its tests"))
    elif failed:
        print(result.output)
    else:
        print(f"ok {path}: {len(passed)} cases, {len(skipped)} skipped")
    for name in failed:
        tally.fail(f"{path} {name}")


def run_e2e_tests(tally: Tally, build: Build, arguments: Sequence[str] = ()) -> None:
    report = build.directory / "e2e.xml"
    report.unlink(missing_ok=True)
    binary = (build.directory / "mehari").resolve()
    status = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", f"--junitxml={report}", *arguments],
        env={**os.environ, **build.environment, "MEHARI_BINARY": str(binary)}).returncode

    failures_before = len(tally.failed)
    for case in ElementTree.parse(report).iter("testcase") if report.exists() else []:
        name = f"{build.directory} {case.get('classname')}.{case.get('name')}"
        if case.find("failure") is not None or case.find("error") is not None:
            tally.fail(name)
        elif (skipped := case.find("skipped")) is not None:
            tally.skip(name, skipped.get("message", ""))
        else:
            tally.passed += 1
    if status != 0 and len(tally.failed) == failures_before:
        tally.fail(f"pytest on {build.directory}", f"it ended with status {status}")
