"""`mehari sim` against a running node, over memif. The node's records must tell the same story."""

import json

import pytest

from harness import configuration
from harness.configuration import CHARGING_KEY, PORTABILITY_KEY, PORTED
from harness.lab import fields
from harness.node import mehari


@pytest.fixture
def file(tmp_path):
    return configuration.write(tmp_path, port={"device": "memif:sig0.sock"})


def test_calls_one_simulator_after_another(file, start_node):
    node = start_node(file)
    ported, charged = (
        mehari("sim", "call", file, "--called", PORTED, "--service-key", key).stdout
        for key in (PORTABILITY_KEY, CHARGING_KEY))
    node.stop()

    assert "connect" in ported and "D101555010001" in ported
    assert "applyCharging" in charged
    assert [fields(record, "called", "outcome") for record in node.records()] == [
        (PORTED, "connected"), (PORTED, "completed")]


def test_load(file, start_node):
    node = start_node(file)
    report = json.loads(mehari("sim", "load", file, "--rate", 2000, "--seconds", 1,
                               "--service-key", CHARGING_KEY, "--json").stdout)
    node.stop()

    assert fields(report, "started", "completed", "lost", "wrong") == (2000, 2000, 0, 0)
    assert report["rate"] > 0
    assert 0 < report["p50_us"] <= report["p99_us"] <= report["p999_us"] <= report["max_us"]
    records = node.records()
    assert len({record["id"] for record in records}) == len(records) == 2000
    assert {fields(record, "outcome", "duration_estimated") for record in records} == {
        ("completed", False)}
