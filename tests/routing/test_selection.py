"""Which service a call gets, and chains of them."""

from desk import CALLED

CHARGING = {"kind": "charging"}


def ported(desk, **keys):
    return {"kind": "portability", **keys,
            "numbers": desk.write("n.csv", f"number,routing_number\n{CALLED},D1\n")}


def chosen(desk, *scenarios):
    return [call["records"][0]["service"] for call in desk.play_all(scenarios)]


def test_the_closest_service_is_chosen(desk):
    desk.services(CHARGING, {**CHARGING, "called_prefix": "99980"},
                  {**CHARGING, "called_prefix": ["9997", "999800"]},
                  {**CHARGING, "calling_prefix": "99955509"},
                  {**CHARGING, "case": ["terminating", "sms_originating"]})
    assert chosen(
        desk, {}, {"called": "999801"}, {"called": "0800123", "nature": "unknown"},
        {"calling": "999555090001"}, {"calling": "999555090001", "called": "999801"},
        {"case": "terminating"}, {"case": "sms_originating", "phases": ["cap3"]},
    ) == ["s0", "s1", "s2", "s3", "s1", "s4", "s4"]


def test_by_switch_and_by_subsystem(desk):
    switches = ('switch = [{ name = "far", global_title = "998" }, '
                '{ name = "near", ssn = 146 }]')
    for condition, service in [({"switch": "far"}, "s0"), ({"switch": ["far", "near"]}, "s1"),
                               ({"ssn": 147}, "s0"), ({"ssn": 146}, "s1")]:
        desk.services(CHARGING, {**CHARGING, **condition}, more=switches)
        assert chosen(desk, {}) == [service]


def test_a_call_that_meets_no_conditions_is_refused(desk):
    desk.services({**CHARGING, "called_prefix": "998"})
    call = desk.play(expect={"flow": ["> initialDP", "< error code=missingCustomerRecord"]})
    assert call["records"][0]["outcome"] == "unknown_service"


def test_portability_and_then_charging(desk):
    desk.services(ported(desk, then="s1"), {**CHARGING, "service_key": None})
    calls = desk.play_all([
        {"phases": ["cap1", "cap2", "cap3", "cap4", "cs1", "cs2"], "talk": "90s",
         "expect": {"destination": "D1555010001"}},
        {"called": "999555019999", "talk": "90s", "expect": {"destination": "999555019999"}}])
    assert {(call["records"][0]["service"], call["records"][0]["duration_ms"])
            for call in calls} == {("s1", 90_000)}
    assert desk.record(case="sms_originating", phases=["cap3"])["outcome"] == "delivered"


OCS = 'ocs = [{ address = "127.0.0.1" }]'
PREPAID = {"kind": "charging", "service_key": None, "ocs": True, "on_ocs_down": "continue"}


def test_a_script_in_a_chain_passes_on_the_number_and_the_route_apart(desk):
    def script(name, text):
        return {"kind": "lua", "service_key": None, "script": desk.write(name, text)}

    middle = script("a.lua", 'print(call.called, call.destination) call:hand_over("s2")')
    desk.services(ported(desk, then="s1"), middle, {**PREPAID, "barred": CALLED}, more=OCS)
    assert desk.play()["answer"] == "release" and f"{CALLED} D1555010001" in desk.log

    desk.services({**script("a.lua", 'call:hand_over("s1", "999777")'), "service_key": 1},
                  script("b.lua", "print(call.called) call:proceed { category = 10 }"))
    assert desk.play(phases=["cap3"])["destination"] == "999777" and ": 999777" in desk.log


def test_the_forwarder_pays_after_a_plans_announcement(desk):
    desk.write("plans.toml", f"""[[plan]]
        number = "{CALLED}"
        step = [{{ name = "a", does = "announce", message = 1, then = "b" }},
                {{ name = "b", does = "connect", to = "999777", service = "s1" }}]""")
    desk.services({"kind": "toll_free", "plans": "plans.toml"}, PREPAID, more=OCS)
    record = desk.record(case="forwarded")
    assert (record["subscriber"], record["ocs_seconds"]) == ("999555030001", 30)


def test_a_chain_that_charges_is_not_let_through_when_it_is_shed(desk):
    desk.services(ported(desk, then="s1"), {**CHARGING, "service_key": None},
                  more="overload.max_rate = 1")
    call = desk.play(then=[{"at": "10ms"}, {"at": "20ms", "expect": {"cause": 42}}])
    assert call["records"][0]["outcome"] == "shed"


def test_faults_of_choices_and_chains(desk):
    for services, fault in [
        ([ported(desk, then="s0")], "service.then: the chain loops"),
        ([ported(desk, then="other")], "service.then: expected the name of a [[service]]"),
        ([{**CHARGING, "service_key": None}], "service.service_key: missing, and no other"),
        ([{**CHARGING, "case": "trunk"}] * 2, 'service.service_key: already used by service "s0"'),
        ([{**CHARGING, "switch": "msc"}], "service.switch: expected the name of a [[switch]]"),
    ]:
        desk.services(*services)
        assert fault in desk.faults()
