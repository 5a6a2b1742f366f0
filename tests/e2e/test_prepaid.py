"""Prepaid calls with real processes: the simulated switch, a node and `mehari sim ocs`."""

import contextlib
import json
import math
import shutil
import signal
import socket
import subprocess

import pytest

from harness import configuration
from harness.lab import fields
from harness.management import ANY_PORT, Management
from harness.node import PATIENCE_S, Node, mehari, running, wait_for
from harness.ocs import Ocs
from harness.paths import ROOT

PREPAID_KEY = 30


@pytest.fixture
def ocs(tmp_path):
    with contextlib.ExitStack() as stack:
        ocs = Ocs(tmp_path, stack)
        yield ocs
        print(ocs.output)


def node_file(folder, ocs, **settings):
    file = configuration.write(
        folder, port={"device": "memif:sig0.sock"}, management=ANY_PORT,
        diameter={"timeout": "1s", "reconnect_interval": "50ms"},
        services=[configuration.charging(PREPAID_KEY, name="prepaid", ocs=True, **settings)])
    with file.open("a") as text:
        text.write(f'\n[[ocs]]\nname = "ocs1"\naddress = "127.0.0.1"\nport = {ocs.port}\n')
    return file


def wait_for_ocs(node):
    wait_for(Management(node).has_open_ocs, "the OCS")


def call(file, *options):
    return json.loads(mehari("sim", "call", file, "--json", *options).stdout)


def test_calls_from_the_example_files(tmp_path, ocs, start_node):
    ocs.start(ROOT / "examples/ocs.toml")
    file = shutil.copy(ROOT / "examples/prepaid.toml", tmp_path / "prepaid.toml")
    file.write_text(file.read_text().replace("port = 3868", f"port = {ocs.port}")
                    + '\n[management]\nlisten = "127.0.0.1:0"\n')
    node = start_node(file)
    wait_for_ocs(node)
    paid = call(file, "--talk", 93.7)
    spent, broke, barred = (call(file, "--calling", f"99955502000{n}", "--talk", 600)
                            for n in (2, 3, 4))
    ocs.wait_for_closed(4)
    node.stop()
    ocs.stop()

    assert fields(paid, "talk_ms", "ended_by") == (93_700, "caller")
    assert spent["talk_ms"] == 45_000
    assert broke["answer"] == barred["answer"] == "release"
    assert [fields(record, "duration_ms", "ocs_result") for record in node.records()] == [
        (93_700, 2001), (45_000, 2001), (0, 4012), (0, 4010)]
    assert [each["used"]["seconds"] for each in ocs.sessions().values()] == [94, 45, 0, 0]
    balances = {charge["session"]["account"]: charge["balance"] for charge in ocs.charges()}
    assert list(balances.values()) == [1000 - 94, 0, 0, 0]
    assert "999555020001 to 999555010001: 34 s for 0.34, balance 9.06" in ocs.output


def test_each_report_is_counted_once_after_both_are_killed(tmp_path, ocs, start_node):
    talks_ms = {f"99955502{n:04}": 3000 + 130 * n // 100 * 100 for n in range(24)}
    scenario = tmp_path / "calls.toml"
    scenario.write_text('[[scenario]]\nname = "calls at once"\nring = "600ms"\n' + (
        '[[scenario.then]]\nat = "0s"\n'.join(f'calling = "{number}"\ntalk = "{talk}ms"\n'
                                              for number, talk in talks_ms.items())))
    exact = ("--detects-repeats", "--increment", 1)
    # With the delay, the kill finds reports that are charged and not yet answered.
    ocs.start("--grant", 1, "--delay", 0.4, *exact)
    file = node_file(tmp_path, ocs, on_ocs_down="continue")
    doomed = Node(file)
    try:
        doomed.wait_until_ready()
        wait_for_ocs(doomed)
        with running("sim", "run", file, scenario, "--json", stdout=subprocess.PIPE) as switch:
            wait_for(lambda: sum(each["used"]["seconds"] > 0 for each in ocs.sessions().values())
                     == len(talks_ms), "a report of each call")
            ocs.kill()
            verdict = json.loads(switch.communicate(timeout=PATIENCE_S)[0])
        wait_for(lambda: len(doomed.records()) == len(talks_ms), "the records")
    finally:
        doomed.process.kill()
        doomed.process.wait()
        print(doomed.output)
    assert all(each["open"] for each in ocs.sessions().values())

    node = start_node(file)
    ocs.start(*exact)
    ocs.wait_for_closed(len(talks_ms))
    node.stop()
    ocs.stop()

    assert verdict["passed"], verdict
    at_switch = dict(zip(talks_ms, (each["talk_ms"] for each in verdict["calls"])))
    assert at_switch == pytest.approx(talks_ms, abs=300)
    records = node.records()
    assert {each["calling"]: each["duration_ms"] for each in records} == pytest.approx(
        at_switch, abs=100)
    seconds = {each["calling"]: math.ceil(each["duration_ms"] / 1000) for each in records}
    assert {each["subscriber"]: each["used"]["seconds"]
            for each in ocs.sessions().values()} == seconds
    charges = ocs.charges()
    assert {each["session"]["account"]: 100_000 - each["balance"] for each in charges} == seconds
    assert len({fields(each, "session_id", "number") for each in charges}) == len(charges)
    # The checkpoints know that these had never been sent.
    assert not any(each["retransmitted"] for each in charges if each["type"] == "terminate")
    assert ocs.counters()["ocs.duplicates"] > 0
    assert node.counters()["diameter.recovered"] == len(talks_ms)

    third = start_node(file)
    third.stop()
    assert third.counters()["diameter.recovered"] == 0, "the journal was not cleared"


def test_the_ocs_reauthorises_and_then_aborts_a_call(tmp_path, ocs, start_node):
    ocs.start()
    file = node_file(tmp_path, ocs)
    node = start_node(file)
    wait_for_ocs(node)
    with running("sim", "call", file, "--real-time", "--ring", 0.6, "--talk", 50, "--json",
                 stdout=subprocess.PIPE) as switch:
        api = Management(node)
        wait_for(lambda: any(each["duration_ms"] > 800 for each in api.get("calls")["calls"]),
                 "some talk")
        ocs.process.send_signal(signal.SIGUSR1)
        wait_for(lambda: any(each["type"] == "update" for each in ocs.charges()), "the update")
        ocs.process.send_signal(signal.SIGUSR2)
        result = json.loads(switch.communicate(timeout=PATIENCE_S)[0])
    ocs.wait_for_closed(1)
    node.stop()

    assert result["ended_by"] == "scp"
    (record,), (session,) = node.records(), ocs.sessions().values()
    assert record["duration_ms"] == pytest.approx(result["talk_ms"], abs=100)
    assert session["used"]["seconds"] == math.ceil(record["duration_ms"] / 1000)


def test_a_roamer_is_charged_through_updates_by_an_ocs_with_no_kindness(tmp_path, ocs, start_node):
    prices = tmp_path / "prices.toml"
    prices.write_text('[[price]]\nnetwork = "00102"\nminute = 7\n')
    ocs.start(prices, "--balance", 1000)
    file = node_file(tmp_path, ocs, profile="sigscale")
    node = start_node(file)
    wait_for_ocs(node)
    assert call(file, "--cell", "001-02-7-12", "--talk", 121)["talk_ms"] == 121_000
    ocs.wait_for_closed(1)
    node.stop()
    assert [(each["type"], each["amount"]) for each in ocs.charges()] == [
        ("initial", 0), ("update", 7), ("update", 7), ("terminate", 7)]


def test_the_quick_ocs_adds_up_every_second(tmp_path, ocs, start_node):
    ocs.start("--quick", "--grant", 40)
    file = node_file(tmp_path, ocs)
    node = start_node(file)
    wait_for_ocs(node)
    call(file, "--talk", 93)
    node.stop()
    ocs.stop()
    totals = ocs.counters()
    assert [totals[f"ocs.{name}"] for name in
            ("initial", "update", "terminate", "event", "used_seconds")] == [1, 2, 1, 0, 93]
    assert totals["ocs.median_answer_ns"] > 0
    assert "excludes" in mehari("sim", "ocs", "--quick", "--delay", 1, status=2).stderr


def test_the_ocs_drops_a_torn_line_and_refuses_a_foreign_file(ocs):
    ocs.state.write_text('{"version":1,"session_id":"scp1')
    ocs.start()
    assert ocs.state.read_text() == ""
    second = ("sim", "ocs", "--listen", "127.0.0.1:0", "--state", ocs.state)
    assert "another OCS is using it" in mehari(*second, status=2).stderr
    ocs.stop()

    for text in ("my notes", "my notes\n", "x" * 20_000):
        ocs.state.write_text(text)
        assert f"{ocs.state}:1: " in mehari(*second, status=2).stderr
        assert ocs.state.read_text() == text


def test_the_ocs_says_what_is_wrong(ocs):
    ocs.start()
    assert "cannot listen on" in mehari("sim", "ocs", "--listen", f"127.0.0.1:{ocs.port}",
                                        status=1).stderr
    for listen in ("3868", "127.0.0.1", "127.0.0.1:70000"):
        assert "is no address and port" in mehari("sim", "ocs", "--listen", listen, status=2).stderr

    with socket.create_connection(("127.0.0.1", ocs.port), PATIENCE_S) as browser:
        browser.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert browser.recv(1) == b""
    ocs.wait_for_line("does not speak Diameter")
    ocs.stop()
