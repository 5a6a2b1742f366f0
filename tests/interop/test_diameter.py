"""Diameter on the Linux kernel's SCTP, with tshark as the judge."""

import json
import math
import sys

from harness import tshark
from harness.paths import ROOT
from rig.credit_paths import NODE, OCS, RATE, SECONDS


def test_prepaid_calls_outlive_the_path_to_their_ocs(world, tmp_path):
    *_, guest = world
    guest.run("env", f"PYTHONPATH={ROOT}/tests/e2e:{ROOT}/tests/interop", sys.executable, "-m",
              "rig.credit_paths", tmp_path)
    seen, calls = json.loads((tmp_path / "seen.json").read_text()), RATE * SECONDS
    assert seen["switch"]["completed"] == calls
    talk = [math.ceil(each["duration_ms"] / 1000) for each in seen["records"]]
    assert len(talk) == calls and seen["ocs"]["ocs.used_seconds"] == sum(talk) > 0
    # Diameter has noticed nothing.
    assert seen["ocs"]["ocs.retransmitted"] == 0 and seen["node"]["diameter.connections"] == 1

    pcap = tmp_path / "diameter.pcap"
    rows = tshark.run(pcap, "-Y", "diameter", "-T", "fields", *(
        word for field in ("ip.dst", "sctp.data_payload_proto_id", "diameter.cmd.code",
                           "diameter.Host-IP-Address.IPv4", "_ws.malformed")
        for word in ("-e", field)))
    frames = [row.split("\t") for row in rows.splitlines()]
    assert {each for frame in frames for each in frame[1].split(",")} == {"46"}
    assert {to for to, _, command, *_ in frames if "272" in command} == {*NODE, *OCS}
    assert [sorted(frame[3].split(",")) for frame in frames if frame[2] == "257"] == [NODE, OCS]
    assert not any(frame[4] for frame in frames)
