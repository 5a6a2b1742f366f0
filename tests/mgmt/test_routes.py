"""Every route, against its description; and what status, history and the metrics say."""

import re

import pytest

import api as api_module
from harness.node import mehari, wait_for
from managed_site import (CALLED, CALLING, PORTABILITY_KEY, PREPAID, PREPAID_KEY,
                          editable_portability)

PCAP_HEADER_SIZE = 24


@pytest.mark.cross_core
def test_every_route_answers_as_described(bare_site):
    bare_site.start_ocs()
    api = bare_site.start(services=[editable_portability(bare_site.folder), PREPAID]).api
    trace = api.post("traces", {"number": CALLING}, status=201)
    switch, call = bare_site.hold_call(key=PREPAID_KEY)

    assert "<html" in api.get("/")
    assert api.get("/openapi.yaml") == api_module.DESCRIPTION.read_text()
    assert api.get("/health").strip() == api.get("/ready").strip() == "ok"
    assert api.metrics()("mehari_ready") == 1
    status = api.get("status")
    assert api.get("ocs")["ocs"] == status["ocs"] != []
    assert [link["name"] for link in api.get("links")["links"]] == ["msc1"]
    wait_for(lambda: api.get("history")["samples"], "a sample")
    assert api.get("numbers")["tables"][0]["editable"]
    number = f"numbers/portability/{CALLED}"
    assert api.put(number, {"routing_number": "D7"}) == api.get(number) != api.delete(number)
    assert api.put("log-level", {"level": "debug"}) == api.get("log-level")
    gap = api.post("gaps", {"service_key": 7, "interval_ms": 5, "duration_ms": 600_000}, status=201)
    assert len(api.get("gaps")["gaps"]) == 1
    assert api.delete(f"gaps/{gap['id']}")["id"] == gap["id"]
    assert api.post("reload")["configuration"]["reloads"] == 1

    placed = api.post("calls", {"called": CALLED, "point_code": "2-20-1"}, status=201)
    assert placed["call_id"] != call["call_id"]
    path = f"calls/{call['call_id']}"
    assert api.get(path)["calling"] == api.delete(path)["calling"] == CALLING
    switch.finish()
    (head,) = wait_for(lambda: api.get(f"traces/{trace['id']}")["ladders"], "the ladder")
    assert api.get(f"ladders/{head['id']}")["steps"]
    assert not api.delete(f"traces/{trace['id']}")["active"]
    assert len(api.get("traces")["traces"]) == 1
    bare_site.call(key=99, status=1)
    wait_for(lambda: api.get("failures")["ladders"], "a failure")
    for path in (f"traces/{trace['id']}", f"ladders/{head['id']}", "failures"):
        assert len(api.get(f"{path}/pcap")) > PCAP_HEADER_SIZE

    charge = bare_site.have_a_charge_refused()
    bare_site.ocs.kill()
    api.wait_for_alarm("no_ocs")
    assert api.post(f"charges/{charge['id']}/resend") == charge
    assert api.delete(f"charges/{charge['id']}")["state"] == "owed"

    assert api.post("links/msc1/block", {"force": True})["blocked"]
    api.wait_for_alarm("link_blocked", "msc1")
    assert not api.post("links/msc1/unblock")["blocked"]
    assert api.post("drain")["state"] != "running"
    assert api.delete("drain")["state"] == "running"
    assert api.post("restart")["started_at"] == status["started_at"]
    assert api.succeeded == {operation.name for operation in api_module.operations()}


def test_status_history_and_metrics_agree_with_the_calls(prepaid_site):
    site, api = prepaid_site, prepaid_site.api
    assert "link" in api.get("/ready", status=503)
    site.simulate("load", key=PORTABILITY_KEY, rate=400, seconds=0.5, numbers=1).finish()
    site.call(key=PREPAID_KEY, talk=93.7)
    site.call(ending="busy")
    site.call(key=99, status=1)
    site.wait_for_records(203)
    site.ocs.wait_for_closed(1)

    status = api.get("status")
    assert status["version"] == mehari("--version").stdout.split()[1]
    assert status["calls"] == {"live": 0, "capacity": 100_000, "begun": 203, "failed": 1}
    assert {each["name"]: each["outcomes"] for each in status["services"]} == {
        "portability": {"connected": 200}, "prepaid": {"completed": 1}, "postpaid": {"busy": 1},
        None: {"unknown_service": 1}}
    assert [(core["id"], core["roles"]) for core in status["cores"]] == [(0, ["io", "call"])]

    wait_for(lambda: api.metrics()("mehari_ocs_latency_seconds_count") == 3, "three answers")
    metrics = api.metrics()
    assert metrics("mehari_build_info", node="scp1", version=status["version"]) == 1
    assert metrics("mehari_calls_total") == metrics("mehari_answer_latency_seconds_count") == 203
    assert metrics("mehari_calls_total", service="portability", outcome="connected") == 200
    assert metrics("mehari_talk_seconds_total", service="prepaid") == pytest.approx(93.7)
    for direction in ("received", "sent"):
        assert metrics("mehari_link_messages_total", link="msc1", direction=direction) == (
            status["links"][0][direction]) >= 203
    assert metrics("mehari_ocs_open", ocs="ocs1") == 1
    assert metrics("mehari_core_busy_seconds_total", core="0") > 0
    assert 0 <= metrics("mehari_pool_used") < metrics("mehari_pool_size")

    def samples():
        return api.get("history")["samples"]
    wait_for(lambda: any(each["failures_per_second"] for each in samples()), "the last call")
    assert all(any(each[key] for each in samples()) for key in ("calls_per_second", "ocs_p50_ms"))

    shown = site.ctl("status").stdout
    for line in ("node +scp1, version", "calls +0 live of 100000; 203 begun, 1 failed",
                 r"0 +io, call +\d+% +no", "ocs1 +open +127.0.0.1", "portability +connected 200"):
        assert re.search(f"^{line}", shown, re.MULTILINE), shown
    assert site.ctl_json("status")["calls"] == status["calls"]
    assert site.ctl_json("ocs") == api.get("ocs")
    assert re.match(r"AT +CALLS/S .*\n\d{4}-", site.ctl("history").stdout)
    assert "\nmehari_calls_total{" in site.ctl("metrics").stdout

    site.node.stop()
    for name, value in site.node.counters().items():
        layer, _, counter = name.partition(".")
        if counter.startswith("drop_"):
            assert metrics("mehari_drops_total", layer=layer, reason=counter[5:]) <= value
        elif layer != "core":
            assert metrics(f"mehari_{layer}_{counter}_total") <= value
