"""Prepaid calls, as the strict OCS sees them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.lab import fields
from site_under_test import INITIAL, PORTED_KEY, TERMINATE, UPDATE, find, story, units

CALLING, CALLED, FORWARDER = "999555020001", "999555010001", "999555030001"
FINAL, QUOTA_EXHAUSTED, FORCED_REAUTHORISATION = 2, 3, 7
IMS = ("Service-Information", "IMS-Information")
PS = ("Service-Information", "PS-Information")

both_profiles = pytest.mark.parametrize("profile", ["standard", "cgrates"])


def reasons(request):
    return set(units(request, "Reporting-Reason")
               + units(request, "Used-Service-Unit", "Reporting-Reason"))


@both_profiles
def test_each_case_is_updated_and_ends_on_its_final_units(site, profile):
    site.ocs.plan(slice=60, credit=150)
    expected = []
    for case, phase, subscriber, role in [("originating", "cap2", CALLING, 0),
                                          ("forwarded", "cap3", FORWARDER, 2),
                                          ("terminating", "cap4", CALLED, 1)]:
        call = site.play(profile, case=case, phases=[phase], talk="10m")
        session = first, update, _, last = site.next_requests(4)

        assert call["talk_ms"] == 150_000
        assert story(session) == [(INITIAL, 0), (UPDATE, 60), (UPDATE, 60), (TERMINATE, 30)]
        if profile == "standard":
            assert (reasons(update), reasons(last)) == ({QUOTA_EXHAUSTED}, {FINAL})
        assert find(first, "Subscription-Id", "Subscription-Id-Type") == [0, 1]
        assert find(first, "Subscription-Id", "Subscription-Id-Data") == [
            subscriber, "00101" + subscriber[-10:]]
        assert find(first, *IMS, "Role-Of-Node") == [role]
        assert find(first, *IMS, "Calling-Party-Address") == [f"tel:+{CALLING}"]
        assert find(first, *IMS, "Called-Party-Address") == [f"tel:+{CALLED}"]
        assert find(first, "Service-Information", "VCS-Information", "MSC-Address")
        if case == "originating":
            assert find(first, *PS, "TGPP-SGSN-MCC-MNC") == ["00101"]
        for request in session:
            assert "Event-Timestamp" in request
            assert find(request, *PS) == find(first, *PS)
            assert request["Service-Context-Id"] == {"standard": "32276@3gpp.org",
                                                     "cgrates": "voice"}[profile]
            assert find(request, "Multiple-Services-Credit-Control", "Rating-Group") == (
                [7] if profile == "standard" else [])
        expected.append((first["Session-Id"], subscriber))

    for record, (session_id, subscriber) in zip(site.finish(), expected, strict=True):
        assert f";{record['call_id']};" in f"{session_id};"
        assert fields(record, "subscriber", "duration_ms", "outcome", "ocs_result") == (
            subscriber, 150_000, "no_credit", 2001)


def test_every_phase_reports_what_was_talked(site):
    phases = ["cap2", "cap3", "cap4"]
    for phase in phases:
        site.play("standard", phases=[phase], talk="90300ms", ended_by="called")
        session = site.next_requests(3)
        assert story(session) == [(INITIAL, 0), (UPDATE, 60), (TERMINATE, 31)]
        assert find(session[-1], "Service-Information", "VCS-Information", "ISUP-Cause",
                    "ISUP-Cause-Value") == [16]
    # Here the node times the call itself.
    for phase in ["cap1", "cs1"]:
        site.play("standard", real_time=True, phases=[phase], ring="100ms", talk="1300ms")
        assert story(site.next_requests(2)) == [(INITIAL, 0), (TERMINATE, 2)]
    assert [record["outcome"] for record in site.finish()] == ["completed"] * 5


def test_the_ocs_is_told_where_a_ported_number_is(site):
    assert site.play("standard", service_key=PORTED_KEY)["destination"] == "D101555010001"
    first, _ = session = site.next_requests(2)
    assert story(session) == [(INITIAL, 0), (TERMINATE, 30)]
    assert find(first, *IMS, "Called-Party-Address") == [f"tel:+{CALLED}"]
    assert find(first, *IMS, "Number-Portability-Routing-Information") == ["D101555010001"]
    site.finish()


def test_calls_that_cost_nothing(site):
    site.play("standard", does="busy")
    assert story(site.next_requests(2)) == [(INITIAL, 0), (TERMINATE, 0)]
    for result in (4012, 5030):
        site.ocs.plan(result=result)
        assert site.play("standard")["answer"] == "release"
        assert story(site.next_requests(1)) == [(INITIAL, 0)]
    assert [fields(record, "ocs_result", "duration_ms") for record in site.finish()] == [
        (2001, 0), (4012, 0), (5030, 0)]


@both_profiles
def test_a_tariff_change_splits_the_report(site, profile):
    site.ocs.plan(tariff_change=20)
    site.play(profile, phases=["cap3"], ring="2s", talk="50s")
    _, last = site.next_requests(2)
    assert units(last, "Used-Service-Unit", "Tariff-Change-Usage") == [0, 1]
    before, after = units(last, "Used-Service-Unit", "CC-Time")
    assert before + after == 50 and 16 <= before <= 18
    site.finish()


def test_the_ocs_reauthorises_a_call_and_then_ends_it(site):
    with ThreadPoolExecutor() as pool:
        playing = pool.submit(site.play, "standard", real_time=True, phases=["cap4"], ring="100ms",
                              talk="20s")
        (first,) = site.next_requests(1)
        site.wait_for_answered_call()
        reauthorised = site.ocs.send("RAR", first["Session-Id"])
        (update,) = site.next_requests(1)
        aborted = site.ocs.send("ASR", first["Session-Id"])
        call = playing.result()
    (last,) = site.next_requests(1)

    assert (reauthorised["faults"], aborted["faults"]) == ([], [])
    assert reauthorised["avps"]["Result-Code"] in (2001, 2002)
    assert aborted["avps"]["Result-Code"] == 2001
    assert reasons(update) == {FORCED_REAUTHORISATION}
    assert last["CC-Request-Type"] == TERMINATE and call["ended_by"] == "scp"
    (record,) = site.finish()
    assert sum(used for _, used in story([update, last])) == -(-record["duration_ms"] // 1000)
