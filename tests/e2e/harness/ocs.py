"""`mehari sim ocs` as a process."""

import json
import re

from harness.node import PATIENCE_S, SANITIZER_REPORT, running, wait_for


class Ocs:
    """It comes back on the same port, with the same state file."""

    def __init__(self, folder, stack):
        self.state, self._log, self._stack = folder / "ocs.jsonl", folder / "ocs.txt", stack
        self.port = 0

    @property
    def output(self):
        return self._log.read_text()

    def start(self, *arguments):
        state = [] if "--quick" in arguments else ["--state", self.state]
        with self._log.open("w") as log:
            self.process = self._stack.enter_context(running(
                "sim", "ocs", *arguments, "--listen", f"127.0.0.1:{self.port}",
                *state, stdout=log, stderr=log))
        self.port = int(self.wait_for_line(r"ready on 127\.0\.0\.1:(\d+)\n")[1])

    def wait_for_line(self, pattern):
        wait_for(lambda: re.search(pattern, self.output) or self.process.poll() is not None,
                 pattern)
        found = re.search(pattern, self.output)
        assert found, self.output
        return found

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE_S) == 0, self.output
        assert not SANITIZER_REPORT.search(self.output), self.output

    def counters(self):
        """What it printed as it stopped."""
        return {name: int(value) for name, value in re.findall(r"^(ocs\.\w+) (\d+)$", self.output,
                                                               re.MULTILINE)}

    def charges(self):
        return [json.loads(line) for line in self.state.read_text().split("\n")[:-1]]

    def sessions(self):
        return {charge["session_id"]: charge["session"] for charge in self.charges()}

    def wait_for_closed(self, count):
        def closed():
            return [each["open"] for each in self.sessions().values()] == [False] * count
        wait_for(closed, f"{count} closed sessions")
