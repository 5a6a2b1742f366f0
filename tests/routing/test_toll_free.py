"""Each kind of step, and what `check` finds in a plan."""

import collections
import json

from desk import tables
from harness.node import mehari
from harness.paths import ROOT

NUMBER, FIRST, SECOND, THIRD = "999800100", "999555040001", "999555040002", "999555040003"
WITH_SRF = ["cap2", "cap3", "cap4", "cs1", "cs2"]
YES, NO = ({"name": name, "does": "connect", "to": FIRST} for name in ("yes", "no"))


def plan(desk, *steps, **keys):
    desk.write("plans.toml", tables("plan", [{"number": NUMBER, **keys}])
               + tables("plan.step", [{"name": "start", **steps[0]}, *steps[1:]]))
    desk.services({"kind": "toll_free", "plans": "plans.toml"},
                  {"kind": "charging", "service_key": None})


def rule(desk, keys, **plan_keys):
    plan(desk, {"does": "branch", "when": [{**keys, "then": "yes"}], "otherwise": "no"}, YES, NO,
         **plan_keys)


def way(desk, at=None, **keys):
    return desk.record(at, called=NUMBER, **keys)["plan"]["steps"][1:]


def test_hours_follow_the_clocks_across_daylight_saving(desk):
    rule(desk, {"from": "02:30", "to": "09:00"}, time_zone="Europe/Berlin")
    for at, step in {"2030-03-30T07:59Z": "yes", "2030-03-30T08:00Z": "no",
                     "2030-03-31T00:59Z": "no", "2030-03-31T01:00Z": "yes",
                     "2030-03-31T06:59Z": "yes", "2030-03-31T07:00Z": "no",
                     "2030-10-27T00:45Z": "yes", "2030-10-27T01:15Z": "no",
                     "2050-07-01T07:00Z": "no", "2030-07-01 08:59": "yes"}.items():
        assert way(desk, at) == [step], at


def test_a_night_belongs_to_the_day_on_which_it_begins(desk):
    rule(desk, {"days": "fri-mon", "from": "22:00", "to": "06:00", "holiday": False},
         time_zone="America/New_York", holidays=["12-28", "2030-12-29"])
    for at, step in {"2030-12-27T05:00": "no", "2030-12-27T22:00": "yes", "2030-12-28T05:59": "yes",
                     "2030-12-28T23:00": "no", "2030-12-30T01:00": "no", "2030-12-31T01:00": "yes",
                     "2031-12-29T23:00": "yes", "2030-12-30T12:00": "no"}.items():
        assert way(desk, at) == [step], at


def test_the_callers_prefix_and_cell(desk):
    rule(desk, {"callers": ["99955502", "998"], "cells": ["001-01-7", "001-01-1-2", "001-002"]})
    for keys, step in [({"cell": "001-01-7-9"}, "yes"), ({"cell": "001-01-1-2"}, "yes"),
                       ({"cell": "001-002-1-1"}, "yes"), ({"cell": "001-02-1-1"}, "no"), ({}, "no"),
                       ({"cell": "001-01-7-9", "calling": "999555030001"}, "no")]:
        assert way(desk, **keys) == [step], keys


def test_a_block_list(desk):
    plan(desk, {"does": "block", "callers": ["99955509"], "anonymous": True, "then": "yes"}, YES)
    for calling in ("999555090001", ""):
        assert way(desk, calling=calling, expect={"ended_by": "scp", "cause": 21}) == []
    assert way(desk) == ["yes"]
    desk.play(called="999800999", expect={"cause": 1})


def test_a_split_keeps_to_its_shares(desk):
    plan(desk, {"does": "split", "shares": {"yes": 70, "no": 30}}, YES, NO)
    calls = desk.play_all([{"called": NUMBER}] * 1000)
    taken = collections.Counter(call["records"][0]["plan"]["steps"][1] for call in calls)
    assert 610 < taken["yes"] < 790  # six standard deviations


def test_announcements_and_a_release(desk):
    plan(desk, {"does": "announce", "message": 7, "then": "end"},
         {"name": "end", "does": "release", "cause": 17})
    desk.play(called=NUMBER, phases=WITH_SRF, expect={"announcements": 1, "cause": 17})
    desk.play(called=NUMBER, phases=["cap1"], expect={"announcements": 0, "cause": 17})


def test_a_menu_tries_again(desk):
    plan(desk, {"does": "menu", "message": 1, "retry_message": 2, "retries": 2, "otherwise": "no",
                "keys": {"1": "yes", "42": "yes", "*": "start"}}, YES, NO)
    for digits, steps, prompts in [(["1#"], ["yes"], 1), (["", "7#", "42"], ["yes"], 3),
                                   (["", "", ""], ["no"], 3), (["*#", "1"], ["start", "yes"], 2)]:
        assert way(desk, phases=WITH_SRF, digits=digits,
                   expect={"announcements": prompts, "answered": True}) == steps
    assert way(desk, phases=["cap1"]) == ["no"]
    assert desk.record(called=NUMBER, events=[{"does": "hang_up", "at": "1s"}])["outcome"] in (
        "abandoned", "aborted")


def test_hunting(desk):
    plan(desk, {"does": "connect", "to": [FIRST, SECOND, THIRD], "ring": "12s", "otherwise": "end"},
         {"name": "end", "does": "announce", "message": 7})
    for does in ("busy", "no_answer", "route_failure"):
        record = desk.record(called=NUMBER, phases=WITH_SRF,
                             legs=[{"does": does}, {"does": does}, {"does": "answer"}],
                             expect={"destination": THIRD, "answered": True})
        assert record["plan"]["attempts"] == 3
    assert way(desk, does="busy", expect={"attempts": 3, "announcements": 1}) == ["end"]
    desk.play(called=NUMBER, phases=["cap1"], does="busy", expect={"attempts": 1})

    plan(desk, {"does": "connect", "to": [FIRST, SECOND], "hunt_on": "busy"})
    desk.play(called=NUMBER, does="no_answer", expect={"attempts": 1, "ended_by": "no_answer"})
    assert desk.record(called=NUMBER, legs=[{"does": "busy"}, {}])["outcome"] == "connected"


def test_the_called_party_hears_a_beep_where_the_switch_can(desk):
    plan(desk, {"does": "connect", "to": FIRST, "beep": 9})
    desk.play(called=NUMBER, phases=["cap4", "cs2"], expect={"announcements": 1, "answered": True})
    desk.play(called=NUMBER, phases=["cap1", "cap2", "cs1"],
              expect={"announcements": 0, "answered": True})


def test_call_information_is_in_the_record(desk):
    plan(desk, {"does": "connect", "to": [FIRST, SECOND]}, name="acme", call_information=True)
    calls = desk.play_all([{"called": NUMBER, "phases": WITH_SRF,
                            "legs": [{"does": "busy"}, {"ring": "4s", "talk": "95s"}]}])
    for (record,) in (call["records"] for call in calls):
        assert (record["outcome"], record["destination"], record["plan"]) == ("completed", SECOND, {
            "name": "acme", "steps": ["start"], "attempts": 2, "ring_ms": 4000,
            "connected_ms": 95_000})


def test_a_plan_hands_its_call_to_be_charged(desk):
    plan(desk, {"does": "announce", "message": 7, "then": "pay"},
         {"name": "pay", "does": "connect", "to": FIRST, "service": "s1"})
    record = desk.record(called=NUMBER, phases=WITH_SRF, expect={"destination": FIRST})
    assert (record["service"], record["duration_ms"]) == ("s1", 30_000)


def test_check_finds_loops_unreachable_steps_and_missing_targets(desk):
    again = {"name": "again", "does": "announce", "message": 1, "then": "start"}
    for steps, keys, fault in [
        ([{"does": "block", "then": "again"}, again], {},
         "plans.toml:11: plan.step: a call could loop for ever: start > again > start"),
        ([{"does": "release"}, YES], {}, 'plans.toml:6: plan.step: no call can reach "yes"'),
        ([{"does": "block", "then": "yess"}, YES], {},
         'plans.toml:6: step.then: this plan has no step "yess"; did you mean "yes"?'),
        ([{"does": "split", "shares": {"yes": 70, "no": 20}}, YES, NO], {}, "add up to 90"),
        ([{"does": "split", "shares": {"yes": 100, "no": 0}}, YES, NO], {}, "1 to 100"),
        ([{**YES, "service": "s0"}], {}, "leads to a plan again"),
        ([{"does": "conect"}], {}, 'did you mean "connect"?'),
        ([YES], {"time_zone": "Mars/Olympus"}, "plans.toml:3: plan.time_zone: expected a zone"),
        ([YES], {"holidays": "2030-02-30"}, "plan.holidays: expected a date"),
    ]:
        plan(desk, *steps, **keys)
        assert fault in desk.faults()


def test_sim_call_shows_the_way():
    call = ("sim", "call", ROOT / "examples/routing/node.toml", "--called", "999800100100")
    assert "Plan acme, on Mon 2030-04-01 at 09:00 WEST: screen > hours > menu > sales\n" in mehari(
        *call, "--at", "2030-04-01T09:00", "--keys", "7,1").stdout
    (record,) = json.loads(mehari(*call, "--at", "2030-04-19T09:00", "--json").stdout)["records"]
    assert record["plan"]["steps"] == ["screen", "hours", "closed"]
    assert record["started_at"] == "2030-04-19T08:00:00.000Z"
    assert "is no time" in mehari(*call, "--at", "tomorrow", status=2).stderr
