"""Two network namespaces, one for the node and one for the switch, joined by a veth pair."""

import contextlib
import ctypes
import os
import subprocess
import uuid

import pytest

CLONE_NEWNET = 0x40000000
NODE_INTERFACE, SWITCH_INTERFACE = "scp0", "msc0"


def _set_namespace(file):
    if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns failed")


class Namespace:
    def __init__(self):
        if os.geteuid() != 0:
            pytest.skip("network namespaces need root")
        self.name = f"mehari-{uuid.uuid4().hex[:12]}"
        self.prefix = ["ip", "netns", "exec", self.name]
        made = subprocess.run(["ip", "netns", "add", self.name], capture_output=True, text=True)
        if made.returncode != 0:
            pytest.skip(f"this host allows no network namespace: {made.stderr.strip()}")

    def close(self):
        subprocess.run(["ip", "netns", "delete", self.name], check=True)

    def ip(self, *words):
        subprocess.run(["ip", "-n", self.name, *words], check=True)

    @contextlib.contextmanager
    def entered(self):
        """A socket that is opened inside stays in this namespace."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as target:
            _set_namespace(target)
            try:
                yield
            finally:
                _set_namespace(home)


def join(node_side, switch_side):
    node_side.ip("link", "add", NODE_INTERFACE, "type", "veth",
                 "peer", "name", SWITCH_INTERFACE, "netns", switch_side.name)
    node_side.ip("link", "set", NODE_INTERFACE, "up")
    switch_side.ip("link", "set", SWITCH_INTERFACE, "up")
