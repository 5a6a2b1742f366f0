"""A restart by signal, and one in place."""

import os
import signal
import socket

from harness.node import PATIENCE_S
from harness.paths import BINARY
from managed_site import PREPAID_KEY
from test_alarms import WATCHDOG_S, Systemd
from test_stop import pipe_that_can_fill


def fixed_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return {"listen": f"127.0.0.1:{free.getsockname()[1]}"}


def start_by_link(site, **changes):
    """Gives the symbolic link by which the node was started."""
    program = site.folder / "program"
    program.symlink_to(BINARY)
    site.start(prefix=["sh", "-c", 'shift; exec "$0" "$@"', program], management=fixed_port(),
               **changes)
    return program


def upgrade(program, before_run):
    """The new program is a script, which does this and then runs the real one."""
    program.unlink()
    program.write_text(f'#!/bin/sh\n[ "$1" = check ] || {{ {before_run}; }}\nexec {BINARY} "$@"\n')
    program.chmod(0o755)


def test_the_program_now_at_its_path_takes_over_and_serves(bare_site, tmp_path):
    bare_site.start_ocs()
    site, program = bare_site, start_by_link(bare_site)
    assert site.call(key=PREPAID_KEY)["charged"]
    upgrade(program, f"ls /proc/self/fd >{tmp_path}/fds; taskset -p $$ >{tmp_path}/cores")

    assert "scp1 has restarted" in site.ctl("restart").stdout
    assert site.node.running and "POST /api/v1/restart from" in site.node.output
    assert (tmp_path / "fds").read_text().split() == ["0", "1", "2", "3"]  # the last is ls's own
    cores = int((tmp_path / "cores").read_text().split()[-1], 16)
    assert cores == sum(1 << core for core in os.sched_getaffinity(0))
    site.wait_for_ocs()
    assert site.call(key=PREPAID_KEY)["charged"]
    site.wait_for_records(2)


def test_it_is_refused_if_the_node_would_not_come_back(bare_site):
    site, program = bare_site, start_by_link(bare_site)
    started_at = site.api.get("status")["started_at"]
    site.configure(calls={"colour": 1})
    assert "calls.colour" in site.ctl("restart", status=2).stderr
    site.configure(calls={})
    upgrade(program, "true")
    program.chmod(0o644)
    assert site.api.post("restart", status=409)["error"].endswith("program: Permission denied")
    program.unlink()
    assert "program: No such file" in site.ctl("restart", status=1).stderr
    assert site.call()["charged"] and site.api.get("status")["started_at"] == started_at


def test_a_stop_that_comes_meanwhile_is_obeyed(bare_site):
    upgrade(start_by_link(bare_site), "kill -TERM $$")
    bare_site.api.post("restart")
    assert bare_site.node.process.wait(PATIENCE_S) == 0


def test_a_thread_that_hangs_does_not_keep_it_from_coming_back(bare_site, tmp_path):
    with pipe_that_can_fill(tmp_path / "log") as fill:
        site = bare_site.start(prefix=["sh", "-c", 'exec "$@" 2>"$0"', tmp_path / "log"],
                               management=fixed_port())
        fill()
        site.ctl("restart")
        assert site.call()["charged"]
        site.kill_node()


def test_systemd_hears_of_a_reload_and_the_watchdog_waits_for_it(bare_site, tmp_path):
    with Systemd(tmp_path / "notify") as systemd:
        site = bare_site.start(prefix=systemd.prefix)
        assert systemd.hears("READY=1")
        site.api.post("restart")
        for line in ("RELOADING=1", "WATCHDOG_USEC=330000000",
                     f"WATCHDOG_USEC={WATCHDOG_S * 1e6:.0f}", "READY=1", "WATCHDOG=1"):
            assert systemd.hears(line)


def test_sigusr2_ends_the_process_well(site):
    site.node.process.send_signal(signal.SIGUSR2)
    assert site.node.process.wait(PATIENCE_S) == 0
