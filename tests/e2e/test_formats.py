"""What a release has stored opens whole in every later one: see tests/formats."""

import contextlib
import json
import shutil
from pathlib import Path

import pytest

from harness import configuration
from harness.lab import fields
from harness.management import ANY_PORT
from harness.node import mehari, wait_for
from harness.ocs import Ocs
from harness.paths import ROOT

MEMIF = {"device": "memif:sig0.sock"}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests/formats/v1", tmp_path / "v1", copy_function=shutil.copy)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_number_table(stored, tmp_path, version):
    table = shutil.copytree(ROOT / "tests/formats" / version / "table", tmp_path / "table",
                            copy_function=shutil.copy)
    assert mehari("numbers", "export", table).stdout == (stored / "table.csv").read_text()
    mehari("numbers", "set", table, "999555010002", "D102")
    for number, route in {"999555010001": "D101", "999555010002": "D102", "0999555010001": "0A",
                          "999555029999": "1703"}.items():
        assert mehari("numbers", "get", table, number).stdout == route + "\n"
    mehari("numbers", "get", table, "999555020042", status=1)


def test_the_files_of_a_node_that_was_killed(stored, start_node):
    (torn,), (starts,) = stored.glob("records/*.open.jsonl"), stored.glob("records/starts/*")
    whole, started = torn.read_text().rpartition("\n")[0] + "\n", starts.read_text()
    with contextlib.ExitStack() as stack:
        ocs = Ocs(stored, stack)
        ocs.start("--increment", 1, "--detects-repeats")
        node = start_node(configuration.write(
            stored, port=MEMIF, ocs={"address": "127.0.0.1", "port": ocs.port},
            services=[configuration.charging(30, name="prepaid", ocs=True)]))
        ocs.wait_for_closed(1)
        node.stop()
        ocs.stop()

    assert torn.with_name(torn.name.replace(".open", "")).read_text() == whole
    (record,) = node.records()
    assert fields(record, "version", "duration_ms", "ocs_seconds") == (1, 3500, 4)
    assert list(starts.parent.iterdir()) == [starts]
    assert starts.read_text() == started and json.loads(started)["call_id"] == record["call_id"]
    # The OCS knew of the first second from its own file, and has the rest from the journal.
    (session,) = ocs.sessions().values()
    assert session["used"]["seconds"] == 4 and ocs.charges()[-1]["balance"] == 100_000 - 4
    assert not list((stored / "journal").iterdir())


def test_checkpoints_of_version_1(tmp_path, start_node):
    """One call rings, two have talked for 60 s, and one has ended after 64.4 s with no OCS."""
    stored = shutil.copytree(ROOT / "tests/formats/checkpoints-v1", tmp_path / "stored",
                             copy_function=shutil.copy)
    # As after a kill on this machine: the sample's own boot id would mean a power cut.
    (stored / "journal/state").write_text(
        "running " + Path("/proc/sys/kernel/random/boot_id").read_text())
    with contextlib.ExitStack() as stack:
        ocs = Ocs(stored, stack)
        ocs.start("--increment", 1, "--detects-repeats")
        node = start_node(configuration.write(
            stored, port=MEMIF, management=ANY_PORT,
            ocs={"address": "127.0.0.1", "port": ocs.port},
            services=[configuration.charging(30, name="prepaid", ocs=True)]))
        wait_for(lambda: any(each["used"]["seconds"] == 65 for each in ocs.sessions().values()),
                 "the owed charge")
        node.stop()
        ocs.stop()

    assert node.counters()["scf.calls_resumed"] == 3 and "damaged" not in node.output
    records = sorted(node.records(), key=lambda each: each["called"])
    assert [fields(each, "called", "service", "duration_ms") for each in records] == [
        (f"99955510000{n}", "prepaid", talk) for n, talk in enumerate([60_000, 60_000, 64_400, 0])]
    assert records.pop(2)["outcome"] == "completed"
    # Which of the two depends on how old the sample is.
    assert {each["outcome"] for each in records} <= {"shutdown", "max_duration"}
    assert [(each["used"]["seconds"], each["open"]) for each in ocs.sessions().values()] == [
        (60, False), (60, False), (65, False), (0, False)]
    assert not list((stored / "journal").iterdir())
