"""Joining a cluster, and what its nodes share. One NATS server is enough for these."""

import subprocess

import pytest

from cluster_site import HUB
from harness import configuration
from harness.node import mehari, wait_for

NUMBER = "999555010002"
IDS = {"transaction_ids": [1 << 28, (2 << 28) - 1]}


def start_with_table(member):
    table = member.folder / "table"
    if not table.exists():
        configuration.write_numbers(member.folder, configuration.ROUTES)
        mehari("numbers", "import", table, member.folder / "ported.csv")
    member.start([{**configuration.portability(), "name": "mnp", "numbers": "table"}], replicas=1)


def test_number_changes_reach_every_node_in_order(site):
    site.start_nats(1)
    first, away, late = site.add(), site.add(), site.add()

    def wait_for_route(member, route):
        wait_for(lambda: member.get(f"numbers/mnp/{NUMBER}")["routing_number"] == route, route)

    for member in first, away:
        start_with_table(member)
    wait_for(lambda: "mehari_numbers" in site.nats.streams(), "the stream")
    away.ctl("numbers", "set", "mnp", NUMBER, "D102")
    wait_for_route(first, "D102")
    away.node.stop()
    for route in "D103", "D104":
        assert route in first.ctl("numbers", "set", "mnp", NUMBER, route).stdout
    first.ctl("numbers", "delete", "mnp", configuration.PORTED)
    for member in away, late:
        start_with_table(member)
        wait_for(lambda: not member.get(f"numbers/mnp/{configuration.PORTED}")["routing_number"],
                 "the deletion")
        wait_for_route(member, "D104")

    site.nats.close()
    wait_for(lambda: first.cluster()["fault"], "the fault")
    assert "NATS" in first.ctl("numbers", "set", "mnp", NUMBER, "D105", status=1).stderr
    assert "no call can be handed over" in first.ctl("drain", "--hand-over", status=1).stderr


def test_a_password_and_tls(site):
    pem = site.folder / "hub.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2",
                    "-subj", f"/CN={HUB}", "-addext", f"subjectAltName=IP:{HUB},DNS:{HUB}",
                    "-keyout", pem, "-out", pem], check=True, capture_output=True)
    site.start_nats(1, f'authorization {{user: scp, password: "right one"}}\n'
                       f'tls {{cert_file: "{pem}", key_file: "{pem}", ca_file: "{pem}", '
                       "verify: true}")
    secure = {"replicas": 1, "user": "scp", "password_file": "password", "tls": True,
              "tls_certificate": str(pem), "tls_key": str(pem)}
    good, wrong, wary = site.add(), site.add(), site.add()
    for member, password in (good, "right one"), (wrong, "another"), (wary, "right one"):
        (member.folder / "password").write_text(password + "\n")
        member.start(**secure, tls_ca=None if member is wary else str(pem))

    good.wait_until_joined(1)
    assert "scp1  serving" in good.ctl("status").stdout
    for member, cause in (wrong, "Authorization Violation"), (wary, "certificate"):
        wait_for(lambda: cause in member.alarms().get("cluster_down", ""), cause)


@pytest.mark.parametrize("cluster, calls, cause", [
    ({"servers": "nats1"}, {}, "needs [calls] transaction_ids of its own"),
    ({"servers": "nats1"}, {"transaction_ids": [0, 400_000]}, "needs at least 1600000"),
    ({"servers": "scp:secret@nats1"}, IDS, "expected a host"),
    ({"servers": "nats1", "name": "a.b"}, IDS, "letters, digits and dashes"),
    ({"servers": "nats1", "user": "scp"}, IDS, "user and password_file go together"),
    ({"servers": "nats1", "token_file": "absent"}, IDS, "No such file"),
    ({"servers": "nats1", "tls": True, "tls_ca": "ported.csv"}, IDS, "cannot be read as PEM")])
def test_a_wrong_section_is_refused(tmp_path, cluster, calls, cause):
    error = mehari("check", configuration.write(tmp_path, cluster=cluster, calls=calls),
                   status=2).stderr
    assert cause in error and "node.toml" in error and "secret" not in error
