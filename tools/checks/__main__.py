"""Runs the suites that are named on the command line, and sums up."""

import sys
import time
import traceback
from functools import partial
from typing import Callable

from checks import builds, fuzz, lint, runners
from checks.tally import Tally

Suite = Callable[[Tally], None]

CROSS_CORE_TESTS = [f"tests/{room}/{room}_test"
                    for room in ("base", "dataplane", "m3ua", "records", "mgmt", "node")]


def lint_suite(tally: Tally) -> None:
    lint.check_sources(tally)
    # clang-tidy needs the generated headers, and no other suite compiles the benchmarks.
    if builds.PLAIN.make(tally, ["all", "benchmarks"]):
        lint.check_with_clang_tidy(tally, builds.PLAIN.directory)


def unit_suite(tally: Tally) -> None:
    if builds.PLAIN.make(tally):
        runners.run_unit_tests(tally, builds.PLAIN)


def calls_suite(tally: Tally) -> None:
    if builds.PLAIN.make(tally, runners.SIMULATIONS):
        runners.run_gtests(tally, builds.PLAIN, runners.SIMULATIONS)


def room_suite(room: str, tally: Tally) -> None:
    program = [f"tests/{room}/{room}_test"]
    if builds.PLAIN.make(tally, program):
        runners.run_gtests(tally, builds.PLAIN, program)


def binary_suite(folder: str, tally: Tally) -> None:
    if builds.PLAIN.make(tally, ["mehari"]):
        runners.run_e2e_tests(tally, builds.PLAIN, [f"tests/{folder}"])


def shipping_suite(tally: Tally) -> None:
    if not builds.call_common("install_for_shipping_tests"):
        tally.fail("installing the shipping suite's packages")
    else:
        binary_suite("shipping", tally)


def sanitize_suite(tally: Tally) -> None:
    if builds.ADDRESS.make(tally):
        runners.run_unit_tests(tally, builds.ADDRESS, runners.SIMULATIONS)
        runners.run_e2e_tests(tally, builds.ADDRESS)
        runners.run_e2e_tests(tally, builds.ADDRESS, ["tests/routing"])
        runners.run_e2e_tests(tally, builds.ADDRESS, ["-m", "cross_core", "tests/mgmt"])
    if builds.THREAD.make(tally, CROSS_CORE_TESTS + ["mehari"]):
        runners.run_gtests(tally, builds.THREAD, CROSS_CORE_TESTS)
        runners.run_e2e_tests(tally, builds.THREAD, ["-m", "cross_core"])
        runners.run_e2e_tests(tally, builds.THREAD, ["-m", "cross_core", "tests/mgmt"])


def suite_named(name: str) -> Suite:
    if name.startswith("unit:"):
        return partial(room_suite, name.removeprefix("unit:"))
    own: dict[str, Suite] = {
        "lint": lint_suite, "unit": unit_suite, "calls": calls_suite,
        "ops": partial(binary_suite, "mgmt"), "sanitize": sanitize_suite, "fuzz": fuzz.replay,
        "shipping": shipping_suite}
    return own.get(name, partial(binary_suite, name))


def main(names: list[str]) -> int:
    tally = Tally()
    if "sanitize" in names[1:]:
        builds.make_in_idle_time([(builds.ADDRESS, ["all", fuzz.PROGRAM]),
                                  (builds.THREAD, CROSS_CORE_TESTS + ["mehari"])])
    for name in names:
        print(f"== {name}")
        started = time.monotonic()
        try:
            suite_named(name)(tally)
        except Exception:
            tally.fail(f"the {name} suite", traceback.format_exc())
        print(f"== {name} took {time.monotonic() - started:.0f} s\n")
    tally.print_summary()
    return 1 if tally.failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
