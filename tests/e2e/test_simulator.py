"""`mehari sim` against a running node, over memif. The node's records must tell the same story."""

import json
import os
import re
import shutil
import subprocess
import urllib.request
from collections import Counter
from xml.etree import ElementTree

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
    assert report["rate"] > 0 and report["replayed"] > 0
    assert 0 < report["p50_us"] <= report["p99_us"] <= report["p999_us"] <= report["max_us"]
    records = node.records()
    assert len({record["id"] for record in records}) == len(records) == 2000
    assert {fields(record, "outcome", "duration_estimated") for record in records} == {
        ("completed", False)}


def test_the_node_records_the_same_with_and_without_replay(file, start_node):
    node = start_node(file)
    for options, least, most in (((), 50, 95), (("--no-replay",), 0, 0)):
        report = json.loads(mehari("sim", "load", file, "--rate", 400, "--seconds", 0.25, "--talk",
                                   100, "--numbers", 5, "--service-key", CHARGING_KEY, "--json",
                                   *options).stdout)
        assert least <= report["replayed"] <= most
    node.stop()

    calls = [fields(record, "calling", "called", "outcome", "duration_ms")
             for record in node.records()]
    assert sorted(Counter(calls).values()) == [40] * 5


two_cores = pytest.mark.skipif(not {0, 1} <= os.sched_getaffinity(0), reason="needs two cores")
ONE_PORT = {"port": {"device": "memif:sig0.sock"},
            "link": [{"name": "first"}, {"name": "second", "local_port": 2906}]}
TWO_PORTS = {"port": [{"device": "memif:sig0.sock"},
                      {"name": "sig1", "device": "memif:sig1.sock", "address": "198.18.1.1/24"}],
             "link": [{"name": "first", "routing_context": None},
                      {"name": "second", "routing_context": None, "peer": ["198.18.1.2"]}],
             "application_server": {"name": "msc", "links": ["first", "second"],
                                    "routing_context": 1, "point_code": "2-10-7"}}


@two_cores
@pytest.mark.parametrize("wiring, options", [
    (ONE_PORT, ["--cores", "0,1"]),
    (TWO_PORTS, ["--cores", "1,0"]),
    (ONE_PORT, ["--links", 2]),
    # As an STP may, this node answers on either link, so half of the answers cross between cores.
    ({**ONE_PORT, "translation": {"prefix": "9992", "point_code": "2-10-5"},
      "route": {"links": ["first", "second"]}}, ["--cores", "0,1"]),
])
def test_a_load_is_shared_among_cores_and_links(tmp_path, start_node, wiring, options):
    file = configuration.write(tmp_path, dataplane={"io_cores": [0, 1], "call_cores": [0, 1]},
                               management={"listen": "127.0.0.1:0"},
                               overload={"max_delay": "5s"}, **wiring)
    node = start_node(file)
    report = json.loads(mehari("sim", "load", file, "--rate", 1202, "--seconds", 0.5, "--numbers",
                               10, "--service-key", CHARGING_KEY, "--json", *options).stdout)
    with urllib.request.urlopen(f"{node.url}/metrics") as metrics:
        received = re.findall(r'^mehari_link_messages_total{.*"received".*} (\d+)$',
                              metrics.read().decode(), re.MULTILINE)
    node.stop()

    assert fields(report, "started", "completed") == (601, 601) and report["replayed"] > 300
    assert 0 < report["p50_us"] <= report["p99_us"]
    assert len(received) == 2 and all(850 < int(count) < 950 for count in received)
    assert Counter(record["outcome"] for record in node.records()) == {"completed": 601}


@two_cores
@pytest.mark.parametrize("changes, options, complaint", [
    ({"link": {}}, ["--cores", "0,1"], "is to use 2 links, and the node has only 1"),
    ({}, ["--cores", "0,1", "--links", 1], "2 cores need a link each"),
    ({}, ["--cores", "0,0"], "core 0 is named twice"),
    ({}, ["--cores", "0,9999"], "there is no core 9999"),
    ({}, ["--cores", "0,1", "--pcap", "x.pcap"], "--pcap needs a load on one core"),
    ({}, ["--cores", "0,1", "gprs.toml"], 'gprs.toml:1: in scenario "data" the SCP may begin'),
    ({"link": [{}, {"name": "b", "peer": ["198.18.0.3"]}]}, ["--links", 2],
     'link "b" has another peer'),
    (TWO_PORTS, ["--links", 2, "--device", "memif:other.sock"], "is on a second port"),
    ({**TWO_PORTS, "application_server": {**TWO_PORTS["application_server"],
                                          "traffic_mode": "override"}},
     ["--links", 2], "only one of its links can carry calls"),
    ({}, ["--max-p99", 1], "--max-p99 requires --find-max or --report"),
    ({}, ["--report", "missing/report.html"], "missing/report.html: cannot write it"),
])
def test_a_load_that_cannot_be_is_wrong_usage(tmp_path, changes, options, complaint):
    file = configuration.write(tmp_path, **{**ONE_PORT, **changes})
    (tmp_path / "gprs.toml").write_text(
        'scenario = { name = "data", phases = "cap3", case = "gprs_context" }')
    assert complaint in mehari("sim", "load", file, *options, status=2, cwd=tmp_path).stderr


def test_the_report_has_the_plot_the_failures_and_the_set_up(tmp_path, start_node):
    file = configuration.write(tmp_path, port={"device": "memif:sig0.sock"},
                               overload={"max_rate": 1000, "gap": False})
    scenario = tmp_path / "call.toml"
    scenario.write_text('scenario = { name = "<b>talks</b>", expect.reported = "30s" }')
    start_node(file)
    result = mehari("sim", "load", file, scenario, "--report", tmp_path / "report.html", "--rate",
                    800, "--seconds", 0.1, "--max-p99", 10, "--service-key", CHARGING_KEY, "--json")

    page = (tmp_path / "report.html").read_text()
    assert "The SCP was the limit" in page and "The SCP was the limit" in result.stderr
    assert "&lt;b&gt;talks&lt;/b&gt;: " in page and "sig0.sock" in page
    assert page.count('<tr class="failed">') == result.stderr.count("calls/s failed") > 0
    assert not re.search(r"<script|src=|href=|url\(", page)
    plot = ElementTree.fromstring(page[page.index("<svg"):page.index("</svg>") + 6])
    assert [len(curve.get("points").split()) for curve in plot.iter("polyline")] == [10] * 3
    assert json.loads(result.stdout)["completed"] > 0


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
