"""Charges that the OCS has not accepted: their list, alarm and metric, resends and write-offs."""

import re
import signal

import pytest

from harness.lab import fields
from harness.node import wait_for
from managed_site import CALLING, PREPAID, PREPAID_KEY


def listed(site, query=""):
    return site.api.get(f"charges{query}")["charges"]


def test_a_refused_charge_outlives_a_kill_and_is_resent(prepaid_site):
    site = prepaid_site
    charge = site.have_a_charge_refused()
    assert fields(charge, "subscriber", "state", "result") == (CALLING, "refused", 5002)
    assert charge["seconds"] == site.wait_for_records(1)[0]["ocs_seconds"] > 0
    assert site.api.wait_for_alarm("charges_refused")["severity"] == "major"
    assert site.api.metrics()("mehari_charges", state="refused") == 1
    assert re.search(rf"\n{charge['id']} +\d+-\d+ +{CALLING} +{charge['seconds']} s +refused +5002",
                     site.ctl("charges").stdout)
    assert site.ctl_json("charges", "--state", "owed")["charges"] == []

    site.kill_node()
    site.start()
    assert listed(site) == [charge]
    site.ctl("charges", "resend", charge["id"])
    site.ocs.wait_for_closed(1)
    (session,) = site.ocs.sessions().values()
    assert (session["subscriber"], session["used"]["seconds"]) == (CALLING, charge["seconds"])
    wait_for(lambda: not listed(site), "an empty list")
    site.api.wait_for_no_alarm("charges_refused")
    site.wait_for_log(rf"change: resent charge {charge['id']} \(refused\): \d+ s of {CALLING}")
    assert "no charge" in site.ctl("charges", "resend", charge["id"], status=1).stderr


def test_an_owed_charge_is_written_off(bare_site):
    bare_site.start_ocs()
    site = bare_site.start(services=[{**PREPAID, "on_ocs_down": "continue"}])
    site.ocs.kill()
    site.api.wait_for_alarm("no_ocs")
    for talk in (7, 9):
        site.call(key=PREPAID_KEY, talk=talk)
    site.wait_for_records(2)
    first, second = listed(site, "?state=owed")
    assert site.api.get("charges?limit=1") == {"charges": [first], "more": True}
    assert site.ctl_json("charges", "--after", first["id"])["charges"] == [second]

    assert site.ctl_json("charges", "write-off", first["id"]) == first
    site.wait_for_log(rf"change: wrote off charge {first['id']} \(owed\): {first['seconds']} s")
    site.start_ocs()
    site.ocs.wait_for_closed(1)
    wait_for(lambda: not listed(site), "an empty list")
    assert [each["used"]["seconds"] for each in site.ocs.sessions().values()] == [second["seconds"]]


@pytest.mark.parametrize("detects_repeats, state", [(True, "owed"), (False, "in_doubt")])
def test_a_stall_of_the_ocs_charges_once(bare_site, detects_repeats, state):
    """Whatever the node is told, the lab OCS debits each copy."""
    bare_site.start_ocs()
    site = bare_site.start(services=[{**PREPAID, "detects_repeats": detects_repeats}],
                           diameter={"timeout": "1s"})
    switch, call = site.hold_call(key=PREPAID_KEY)
    wait_for(lambda: site.api.get(f"calls/{call['call_id']}")["duration_ms"] > 200, "some talk")
    site.ocs.process.send_signal(signal.SIGSTOP)
    try:
        site.api.delete(f"calls/{call['call_id']}")
        (record,) = site.wait_for_records(1)
        site.api.wait_for_alarm("no_ocs")
        (charge,) = listed(site)
        assert charge["state"] == state and record["charge"] in ("owed", state)
        site.api.post(f"charges/{charge['id']}/resend", status=409)
    finally:
        site.ocs.process.send_signal(signal.SIGCONT)
    switch.finish()
    wait_for(lambda: not listed(site), "an empty list")
    assert site.api.metrics()("mehari_diameter_sent_total") == 2
    assert [each["used"]["seconds"] for each in site.ocs.sessions().values()] == [charge["seconds"]]
