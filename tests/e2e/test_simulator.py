"""`mehari sim` against a running node, over memif. The node's records must tell the same story."""

import json
import shutil
import subprocess
from collections import Counter

import pytest

from harness import configuration
from harness.configuration import CHARGING_KEY, PORTABILITY_KEY, PORTED
from harness.lab import fields
from harness.node import mehari
from harness.paths import BINARY, ROOT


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


def test_finds_the_rate_that_a_node_admits(tmp_path, start_node):
    file = configuration.write(tmp_path, port={"device": "memif:sig0.sock"},
                               overload={"max_rate": 1000, "gap": False})
    start_node(file)
    result = mehari("sim", "load", file, "--find-max", "--rate", 800, "--seconds", 0.3,
                    "--max-p99", 2, "--service-key", CHARGING_KEY, "--json")

    assert "800 calls/s passed" in result.stderr and "1600 calls/s failed" in result.stderr
    # In 0.3 s it admits 300 calls, and up to 100 more from the tenth of a second before.
    assert 240 <= json.loads(result.stdout)["completed"] <= 450


def test_plays_the_example_scenarios(tmp_path, start_node):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples",
                             ignore=shutil.ignore_patterns("records", "*.sock"))
    node = start_node(folder / "node.toml")
    capture = tmp_path / "run.pcap"
    played = mehari("sim", "run", folder / "node.toml", *sorted(folder.glob("scenarios/*.toml")),
                    "--fast", "--json", "--pcap", capture)
    node.stop()

    verdicts = [json.loads(line) for line in played.stdout.splitlines()]
    assert verdicts and all(verdict["passed"] for verdict in verdicts)
    calls = sum(len(verdict["calls"]) for verdict in verdicts)
    assert len(node.records()) == calls
    assert mehari("decode", capture, "--ladder").stdout.count("initialDP") == calls


def test_a_scenario_that_fails_is_drawn_and_explained(file, start_node, tmp_path):
    scenario = tmp_path / "wrong.toml"
    scenario.write_text(f'''[[scenario]]
        name = "not ported"
        called = "{PORTED}"
        service_key = {PORTABILITY_KEY}
        expect.flow = ["initialDP", "continue"]''')
    start_node(file)
    output = mehari("sim", "run", file, scenario, "--quiet", status=1).stdout

    assert 'wrong.toml:5: expected "continue", found < connect' in output
    assert "- BEGIN -" in output and output.endswith("0 passed, 1 failed\n")


def test_a_faulty_scenario_file_is_wrong_usage(file, tmp_path):
    scenario = tmp_path / "faulty.toml"
    scenario.write_text('[[scenario]]\nname = "x"\ntallk = "1s"\n')
    assert "faulty.toml:3: scenario.tallk" in mehari("sim", "run", file, scenario, status=2).stderr


def test_load_mixes_scenarios_by_weight(file, start_node, tmp_path):
    scenarios = tmp_path / "mix.toml"
    scenarios.write_text('''scenario = [
        { name = "talks", weight = 3, expect.answered = true },
        { name = "busy", does = "busy", expect.answered = false }]''')
    node = start_node(file)
    report = json.loads(mehari("sim", "load", file, scenarios, "--service-key", CHARGING_KEY,
                               "--rate", 800, "--seconds", 1, "--ramp", 1, "--talk", "100s",
                               "--json").stdout)
    node.stop()

    assert fields(report, "started", "completed", "gapped", "turned_away", "dropped",
                  "objections") == (400, 400, 0, 0, 0, 0)
    assert Counter(record["outcome"] for record in node.records()) == {
        "completed": 300, "busy": 100}


def test_a_call_speaks_the_phase_that_it_is_given(file, start_node, tmp_path):
    start_node(file)
    capture = tmp_path / "call.pcap"
    # What the node makes of the phase does not matter here.
    subprocess.run([BINARY, "sim", "call", file, "--phase", "cap4", "--pcap", capture],
                   capture_output=True, timeout=30, check=False)
    assert "offeredCamel4Functionalities" in mehari("decode", capture).stdout
