"""The User-mode Linux guest, and the host's side of what its agent offers."""

import collections
import json
import select
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from harness.node import PATIENCE_S
from peer.sctp import Message
from rig import agent

HERE = Path(__file__).parent
BOOT_PATIENCE_S = 180
CONTROL_TAP, HOST_ADDRESS = "control", "198.19.255.1"


def require_programs():
    for program in ("linux.uml", "modprobe", "nft", "osmo-stp"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


class Guest:
    def __init__(self, namespace, addresses, log):
        """`addresses` lists the guest's for each tap of the namespace."""
        self.namespace = namespace
        self.log = log
        namespace.ip("tuntap", "add", CONTROL_TAP, "mode", "tap")
        namespace.ip("address", "add", f"{HOST_ADDRESS}/30", "dev", CONTROL_TAP)
        namespace.ip("link", "set", CONTROL_TAP, "up")
        taps = {**addresses, CONTROL_TAP: [f"{agent.ADDRESS[0]}/30"]}
        options = [f"-i{tap}={','.join(own)}" for tap, own in taps.items()]
        with log.open("w") as out:
            self.process = subprocess.Popen(
                [*namespace.prefix, "setpriv", "--pdeathsig", "TERM", HERE / "sctp-guest", *options,
                 sys.executable, "-I", HERE / "agent.py"], stdout=out, stderr=out)

    def wait_until_ready(self):
        deadline = time.monotonic() + BOOT_PATIENCE_S
        while "ready" not in self.log.read_text().splitlines():
            assert self.process.poll() is None and time.monotonic() < deadline, (
                f"the guest does not boot:\n{self.log.read_text()}")
            time.sleep(0.05)

    def close(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)
        print(self.log.read_text())

    def ask(self, job, **arguments):
        with self.namespace.entered():
            control = socket.create_connection(agent.ADDRESS, PATIENCE_S)
        control.settimeout(None)  # MSG_WAITALL needs a blocking socket
        control.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        control.sendall(agent.frame(payload=json.dumps({"job": job, **arguments}).encode()))
        return control

    def run(self, *command):
        with self.ask("run", command=[str(word) for word in command]) as control:
            assert select.select([control], [], [], BOOT_PATIENCE_S)[0], "the guest hangs"
            status, output = json.loads(agent.read_frame(control)[2])
        assert status == 0, output


def end_job(control):
    """Returns when the agent has ended it."""
    if control.fileno() < 0:
        return
    with control:
        control.settimeout(PATIENCE_S)
        try:
            control.shutdown(socket.SHUT_WR)
            while control.recv(65536):
                pass
        except OSError as error:
            assert not isinstance(error, TimeoutError), "the guest hangs"


class KernelAssociation:
    """An association of the guest's kernel, which stands where peer.sctp.Association does."""

    streams = 2  # all DATA goes on one stream, which any peer has

    def __init__(self, control):
        self.control = control
        self.established = False
        self.ended = False
        self.inbox = collections.deque()

    def send(self, stream, protocol, payload):
        try:
            self.control.sendall(agent.frame(stream, protocol, payload))
        except ConnectionError:
            self._on_end()

    def poll(self, timeout):
        while not self.ended and select.select([self.control], [], [], timeout)[0]:
            timeout = 0
            try:
                frame = agent.read_frame(self.control)
            except ConnectionError:
                frame = None
            if frame is None:
                self._on_end()
            elif frame[2]:
                self.inbox.append(Message(*frame))
            else:
                self.established = True
        time.sleep(timeout if self.ended else 0)

    def close(self):
        end_job(self.control)

    def _on_end(self):
        self.established, self.ended = False, True
