"""Runs in the guest: prepaid calls whose Diameter has two SCTP paths, of which one is cut.

Both ends are in new network namespaces, so they have only the timers that they set themselves.
It leaves its files in the folder that it is given, with `seen.json`.
"""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

from harness import configuration, network
from harness.management import Management
from harness.node import PATIENCE_S, Node, running, wait_for
from rig.cables import Recorder

NODE, OCS = ["198.18.2.1", "198.18.3.1"], ["198.18.2.2", "198.18.3.2"]
UNUSED = "198.18.4.1"  # the node's host has it too
RATE, SECONDS, TALK_S = 20, 4, 70


def lay_paths(node_side, ocs_side):
    node_side.ip("link", "set", "lo", "up")
    for path in (0, 1):
        node_side.ip("link", "add", f"msc{path}", "up", "type", "veth",
                     "peer", "name", f"ocs{path}", "netns", ocs_side.name)
        node_side.ip("address", "add", f"{NODE[path]}/24", "dev", f"msc{path}")
        ocs_side.ip("address", "add", f"{OCS[path]}/24", "dev", f"ocs{path}")
        ocs_side.ip("link", "set", f"ocs{path}", "up")
    node_side.ip("address", "add", f"{UNUSED}/24", "dev", "msc1")


def cut_first_path(node_side, ocs_side):
    """Each end's frames go to nobody, and no link goes down."""
    for side, far, device in ((node_side, OCS[0], "msc0"), (ocs_side, NODE[0], "ocs0")):
        side.ip("neighbour", "replace", far, "lladdr", "02:00:00:00:00:99", "dev", device)


def play(folder, stack):
    def keep(thing):
        return stack.enter_context(contextlib.closing(thing))

    node_side, ocs_side = keep(network.Namespace()), keep(network.Namespace())
    lay_paths(node_side, ocs_side)
    keep(Recorder(node_side, folder / "diameter.pcap"))
    with ocs_side.entered():
        ocs = stack.enter_context(running(
            "sim", "ocs", "--quick", "--quiet", "--transport", "sctp", "--listen",
            ",".join(f"{each}:3868" for each in OCS), stdout=subprocess.PIPE))
    assert "ready" in ocs.stdout.readline()
    file = configuration.write(
        folder, [configuration.charging(ocs=True)], port={"device": "memif:sig0.sock"},
        calls={"capacity": 1000},
        ocs={"transport": "sctp", "address": OCS, "local_address": NODE})
    node = keep(Node(file, node_side.prefix))
    node.wait_until_ready()
    api = Management(node, node_side)
    wait_for(api.has_open_ocs, "the OCS")

    load = stack.enter_context(running(
        "sim", "load", file, "--json", "--core", 0, "--rate", RATE, "--seconds", SECONDS,
        "--talk", TALK_S, stdout=subprocess.PIPE))
    wait_for(lambda: api.get("status")["calls"]["begun"] >= RATE, "the first calls")
    cut_first_path(node_side, ocs_side)
    switch = json.loads(load.communicate(timeout=PATIENCE_S)[0])
    node.stop()
    ocs.terminate()
    totals = dict(map(str.split, ocs.communicate(timeout=PATIENCE_S)[0].splitlines()))
    return {"switch": switch, "node": node.counters(), "records": node.records(),
            "ocs": {name: int(value) for name, value in totals.items()}}


def main(folder):
    with contextlib.ExitStack() as stack:
        seen = play(folder, stack)
    (folder / "seen.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
