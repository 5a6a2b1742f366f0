"""The binary under test: its short commands, and a running node."""

import collections
import contextlib
import json
import re
import signal
import subprocess
import time

from harness.paths import BINARY

PATIENCE_S = 60
SANITIZER_REPORT = re.compile(r"(Address|Leak|Thread|UndefinedBehavior)Sanitizer|runtime error:")


def mehari(*arguments, status=0, prefix=(), binary=BINARY, **options):
    """Runs a command to its end, which must come with this exit status, unless it is None."""
    done = subprocess.run([*prefix, binary, *map(str, arguments)], capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=PATIENCE_S, **options)
    assert not SANITIZER_REPORT.search(done.stderr), done.stderr
    assert status in (None, done.returncode), done.stdout + done.stderr
    return done


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.01)
    return found


@contextlib.contextmanager
def running(*arguments, **options):
    with subprocess.Popen([BINARY, *map(str, arguments)], stdin=subprocess.DEVNULL, text=True,
                          **options) as process:
        try:
            yield process
        finally:
            process.kill()


def _nap():
    time.sleep(0.01)


class Node:
    def __init__(self, configuration, prefix=(), binary=BINARY):
        self.folder = configuration.parent
        self._stdout, self._stderr = self.folder / "stdout.txt", self.folder / "stderr.txt"
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self.process = subprocess.Popen([*prefix, binary, "run", configuration],
                                            stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)

    @property
    def output(self):
        return self._stdout.read_text() + self._stderr.read_text()

    @property
    def url(self):
        """Of its API, from the line that says that it is ready."""
        found = re.search(r"status page at (\S+)/\n", self._stdout.read_text())
        assert found, self.output
        return found[1]

    @property
    def running(self):
        return self.process.poll() is None

    def wait_until_ready(self):
        def ready():
            return re.search(r"\bready\b", self._stdout.read_text())
        self._wait(lambda: ready() or not self.running, _nap)
        assert ready(), self.output

    def stop(self, meanwhile=_nap, by=signal.SIGTERM):
        self.process.send_signal(by)
        self._wait(lambda: not self.running, meanwhile)
        assert not SANITIZER_REPORT.search(self.output), self.output
        assert self.process.returncode == 0, self.output

    def kill(self):
        assert self.running, self.output
        self.process.kill()
        self.process.wait()
        assert not SANITIZER_REPORT.search(self.output), self.output

    def close(self):
        """Whatever the test did, the node must end well, and must be gone."""
        try:
            self.stop()
        finally:
            self.process.kill()
            self.process.wait()
            print(self.output)

    def counters(self):
        """What the node printed as it stopped; any other counter is zero."""
        lines = re.findall(r"^\s*(\w+\.[\w.]+) +(\d+)$", self._stdout.read_text(), re.MULTILINE)
        return collections.Counter({name: int(value) for name, value in lines})

    def records(self):
        text = "".join(path.read_text() for path in sorted(self.folder.glob("records/*.jsonl")))
        *lines, unfinished = text.split("\n")
        assert self.running or not unfinished
        return [json.loads(line) for line in lines]

    def _wait(self, condition, meanwhile):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, f"the node hangs:\n{self.output}"
            meanwhile()
