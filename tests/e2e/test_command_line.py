"""The commands as a new user tries them, mistakes included."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import configuration
from harness.node import mehari
from harness.paths import BINARY, ROOT

NOBODY = 65534
MEMIF = {"device": "memif:sig0.sock"}


def edited(file, old, new):
    """Returns where the edit is, as an error should name it."""
    before, found, after = file.read_text().partition(old)
    assert found
    file.write_text(before + new + after)
    line = before.count("\n") + 1
    return f"{file.name}:{line}"


def test_help_lists_the_commands():
    assert {"run", "check", "sim", "demo"} <= set(mehari("--help").stdout.split())


@pytest.mark.parametrize("words", [["run"], ["check", "--bogus", "node.toml"]])
def test_wrong_usage_is_explained(words):
    assert mehari(*words, status=2).stderr


@pytest.mark.parametrize("words, meant", [(["rnu"], "run"), (["ctl", "link"], "links"),
                                          (["sim", "lod"], "load"), (["numbers", "add"], "set")])
def test_a_misspelt_command_is_named_among_the_right_ones(words, meant):
    shown = mehari(*words, status=2).stderr
    assert f'"{words[-1]}" is no command' in shown and f"\n  {meant} " in shown


def test_a_scenario_file_is_not_taken_for_a_configuration():
    shown = mehari("sim", "load", ROOT / "examples/scenarios/charging.toml", status=2).stderr
    assert "behind a configuration" in shown and shown.count("\n") == 1


@pytest.mark.parametrize("tool", ["appliance", "bench", "demo", "fuzz", "package", "test"])
def test_a_tool_gives_its_help_without_building(tool):
    shown = subprocess.run([ROOT / "tools" / tool, "--help"], check=True, text=True, timeout=30,
                           stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
    assert shown.startswith(f"usage: tools/{tool}")


def test_check_needs_no_device_and_writes_nothing(tmp_path):
    mehari("check", configuration.write(tmp_path))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["node.toml", "ported.csv"]


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_misspelt_key_gets_a_suggestion(tmp_path, command):
    file = configuration.write(tmp_path, port=MEMIF)
    place = edited(file, "call_cores", "call_coers")
    error = mehari(command, file, status=2).stderr
    assert place in error and "call_coers" in error and "call_cores" in error


@pytest.mark.parametrize("old, new, key", [
    ('"2-10-1"', '"2-300-1"', "point_code"),
    ('"60s"', '"sixty"', "slice"),
    ("2905", "70000", "local_port"),
    ('"scp1"', '"scp1', ""),
])
def test_a_wrong_value_is_located(tmp_path, old, new, key):
    file = configuration.write(tmp_path)
    place = edited(file, old, new)
    error = mehari("check", file, status=2).stderr
    assert place in error and key in error


def test_check_reads_the_number_table(tmp_path):
    file = configuration.write(tmp_path)
    place = edited(tmp_path / "ported.csv", "99955501003", "999.555")
    error = mehari("check", file, status=2).stderr
    assert place in error and "999.555" in error


def test_a_missing_file_is_named(tmp_path):
    assert "absent.toml" in mehari("check", tmp_path / "absent.toml", status=2).stderr


@pytest.mark.parametrize("device", ["af_packet:absent0", "af_xdp:absent0", "0000:fe:1f.7"])
def test_a_missing_device_is_named(node_side, tmp_path, device):
    file = configuration.write(tmp_path, port={"device": device})
    error = mehari("run", file, status=2, prefix=node_side.prefix).stderr
    assert device.removeprefix("af_packet:").removeprefix("af_xdp:") in error and "sig0" in error


def test_a_core_that_does_not_exist_is_named(tmp_path):
    core = max(os.sched_getaffinity(0)) + 1
    file = configuration.write(tmp_path, port=MEMIF, dataplane={"call_cores": [core]})
    error = mehari("run", file, status=2).stderr
    assert re.search(rf"\b{core}\b", error) and "call_cores" in error


def test_too_little_memory_names_the_setting(tmp_path):
    file = configuration.write(tmp_path, port=MEMIF, dataplane={"memory": "8MiB"})
    assert "raise memory in [dataplane]" in mehari("run", file, status=2).stderr


def test_an_unusable_record_directory_is_named(tmp_path):
    file = configuration.write(tmp_path, port=MEMIF, records={"directory": "ported.csv/records"})
    assert "records.directory" in mehari("run", file, status=2).stderr


def test_the_demo_needs_no_privileges():
    as_nobody = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        binary = shutil.copy(BINARY, folder)
        shown = mehari("demo", "--seconds", 1, binary=binary, cwd=folder, **as_nobody).stdout
    for operation in ("InitialDP", "Connect", "ApplyCharging", "ApplyChargingReport"):
        assert re.search(rf"\b{operation}\b", shown, re.IGNORECASE), shown
    assert re.search(r"[1-9]\d* calls/s", shown), shown


def test_a_time_is_seconds_or_a_duration_as_files_have_it(tmp_path):
    call = ["sim", "call", configuration.write(tmp_path), "--offline", "--json", "--service-key",
            configuration.CHARGING_KEY, "--talk"]
    for text, talk_ms in {"93.7": 93_700, "93700ms": 93_700, "2m": 120_000}.items():
        assert json.loads(mehari(*call, text).stdout)["talk_ms"] == talk_ms
    assert "such as 500ms" in mehari(*call, "2 minutes", status=2).stderr
    assert "is not from 0 to 86400" in mehari(*call, "25h", status=2).stderr
