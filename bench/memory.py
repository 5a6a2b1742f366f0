"""What a live call adds to the resident memory of the whole process."""

import os
import signal
import tempfile
from pathlib import Path

import charging
import live
import resumption

FEW = 1000
CAPACITY = resumption.CALLS * 102 // 100


def bytes_per_call(binary: str, is_prepaid: bool) -> float:
    """Against an idle node with room for few. So it has the slots, and all that the calls' traffic
    has made the other threads keep."""
    with charging.quick_ocs(binary, *resumption.LONG_GRANT) as ocs:
        settings = (resumption.SERVICE + (ocs.settings if is_prepaid else "") + charging.PATIENT
                    + "max_use = 100\n[calls]\n")
        resident = []
        for capacity in (FEW, CAPACITY):
            with (tempfile.TemporaryDirectory() as folder,
                  live.started(binary, Path(folder), "memif:sig0.sock",
                               f"{settings}capacity = {capacity}\n") as node):
                calls = resumption.fill(node) if capacity == CAPACITY else 0
                resident.append(node.resident_bytes())
                os.kill(node.pid, signal.SIGKILL)
    return (resident[1] - resident[0]) / calls
