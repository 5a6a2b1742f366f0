"""Cuts the path in use under a load, and prints how long calls stalled, in ms, for each run.

It makes interfaces, so run it in a network namespace of its own: `unshare --net`.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Iterator

RUNS = 5
RATE, SECONDS = 2000, 4
BYTES_A_SECOND = 500 * RATE  # roughly, from the switch
PATIENCE_S = 60
PATHS = (0, 1)
NODE, SWITCH = 1, 2  # the last part of each one's addresses, point code and title

COMMON = """
[node]
point_code = "2-10-{own}"
global_title = "99910000000{own}"
[[link]]
name = "link"
sctp = "{sctp}"
m3ua = "{m3ua}"
peer = ["198.18.0.{peer}", "198.18.1.{peer}"]
"""
PORT = """
[[port]]
name = "sig{path}"
device = "af_packet:end{own}{path}"
address = "198.18.{path}.{own}/24"
"""
SERVICE = """
[[service]]
name = "postpaid"
kind = "charging"
service_key = 20
"""
SCP = f"""
[scp]
point_code = "2-10-{NODE}"
global_title = "99910000000{NODE}"
"""


def ip(command: str) -> str:
    return subprocess.run(["ip", *command.split()], stdout=subprocess.PIPE, text=True,
                          check=True).stdout


def lay_paths() -> None:
    """Each path runs through a bridge, where it can be cut without either end's link going down."""
    for path in PATHS:
        ip(f"link add bridge{path} up type bridge")
        for side in (NODE, SWITCH):
            ip(f"link add end{side}{path} up type veth peer name plug{side}{path}")
            ip(f"link set plug{side}{path} master bridge{path} up")


def bytes_sent() -> list[int]:
    """By the switch, on each path."""
    links = [json.loads(ip(f"-json -stats link show end{SWITCH}{path}"))[0] for path in PATHS]
    return [link["stats64"]["tx"]["bytes"] for link in links]


def path_in_use(before: list[int]) -> int:
    """Returns once a path has carried the load for about a second."""
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        for path, sent in enumerate(bytes_sent()):
            if sent - before[path] > BYTES_A_SECOND:
                return path
        time.sleep(0.05)
    sys.exit("the load did not start")


def write(file: Path, own: int, peer: int, sctp: str, m3ua: str, rest: str) -> Path:
    ports = "".join(PORT.format(own=own, path=path) for path in PATHS)
    file.write_text(COMMON.format(own=own, peer=peer, sctp=sctp, m3ua=m3ua) + ports + rest)
    return file


@contextlib.contextmanager
def running(binary: str, *arguments: object) -> Iterator["subprocess.Popen[str]"]:
    command = [binary, "--log-level", "error", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.communicate(timeout=PATIENCE_S)


def line_with(word: str, process: "subprocess.Popen[str]") -> str:
    lines = []
    for line in process.stdout or ():
        if word in line:
            return line
        lines.append(line)
    sys.exit("mehari failed:\n" + "".join(lines))


def stall_ms(binary: str, folder: Path) -> float:
    node_file = write(folder / "node.toml", NODE, SWITCH, "listen", "server", SERVICE)
    switch_file = write(folder / "switch.toml", SWITCH, NODE, "connect", "client", SCP)
    with running(binary, "run", node_file) as node:
        line_with("ready", node)
        before = bytes_sent()
        with running(binary, "sim", "load", switch_file, "--service-key", 20, "--core", 1,
                     "--rate", RATE, "--seconds", SECONDS, "--json") as load:
            path = path_in_use(before)
            ip(f"link set plug{NODE}{path} nomaster")
            at_cut = bytes_sent()
            report = json.loads(line_with('"started"', load))
        ip(f"link set plug{NODE}{path} master bridge{path}")
    if report["completed"] != RATE * SECONDS:
        sys.exit(f"calls failed across the cut: {report}")
    if bytes_sent()[1 - path] - at_cut[1 - path] < BYTES_A_SECOND:
        sys.exit("the load did not move to the other path")
    return float(report["max_us"]) / 1000


def main() -> None:
    lay_paths()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps([stall_ms(sys.argv[1], Path(folder)) for _ in range(RUNS)]))


if __name__ == "__main__":
    main()
