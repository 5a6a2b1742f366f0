"""The builds that the suites run on."""

import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Sequence

from checks.tally import Tally


def call_common(*words: str) -> bool:
    """Calls a function of tools/common.sh."""
    script = 'source tools/common.sh && "$@"'
    return subprocess.run(["bash", "-c", script, "bash", *words]).returncode == 0


@dataclass
class Build:
    directory: Path
    options: list[str]
    environment: dict[str, str] = field(default_factory=dict)  # for running its programs
    sound: bool | None = None  # None until the first attempt

    def make(self, tally: Tally, targets: Sequence[str] = ()) -> bool:
        """A build that fails counts as one failure, however many suites need it."""
        if self.sound is False:
            return False
        directory = str(self.directory)
        configured = self.sound or call_common("configure", directory, *self.options)
        self.sound = configured and call_common("build", directory, "--quiet", *targets)
        if not self.sound:
            tally.fail(f"building {directory}")
        return self.sound


# Most of a compiler's time goes on the libraries' headers, so these builds read a target's sources
# as one. Private names must therefore differ within a room.
INSTRUMENTED = ["-Dunity=on", "-Dunity_size=100", "-Dtests=enabled", "-Dbenchmarks=disabled"]


def sanitized(sanitizers: str, optimization: str) -> list[str]:
    # -g1 is enough for the file and line in a report.
    return [f"-Db_sanitize={sanitizers}", f"-Doptimization={optimization}", "-Dc_args=-g1",
            "-Dcpp_args=-g1 -Wno-subobject-linkage", *INSTRUMENTED]


TSAN_SUPPRESSIONS = Path(__file__).resolve().with_name("tsan.supp")

PLAIN = Build(Path("build"), ["-Dtests=enabled", "-Dbenchmarks=enabled"])
ADDRESS = Build(Path("build-asan"), sanitized("address,undefined", "1"),
                {"UBSAN_OPTIONS": "halt_on_error=1:print_stacktrace=1"})
THREAD = Build(Path("build-tsan"), sanitized("thread", "0"),
               # TSan cannot see into the drivers, so the tests of devices are left to ASan.
               {"TSAN_OPTIONS": f"halt_on_error=1:suppressions={TSAN_SUPPRESSIONS}",
                "GTEST_FILTER": "-KernelDevice.*:Memif.*"})
# clang warns of other things than g++, and clang-tidy has already said them.
FUZZ = Build(Path("build-fuzz"),
             ["--native-file=tests/fuzz/clang.ini", "-Db_sanitize=address,undefined",
              "-Db_lundef=false", "-Doptimization=1", "-Dcpp_args=-fsanitize=fuzzer-no-link -g1 -w",
              *INSTRUMENTED],
             ADDRESS.environment)
