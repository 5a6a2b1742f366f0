"""Calls that get one answer."""

from harness import calls, tshark
from harness.configuration import NOT_PORTED, PORTABILITY_KEY, PORTED
from harness.lab import fields
from peer import cap, digits


def test_a_ported_number_is_connected_to_its_route(lab):
    for called, nature, destination in [
        (PORTED, digits.INTERNATIONAL, "D101555010001"),
        ("555010001", digits.NATIONAL, "D101555010001"),
        ("99955501003", digits.INTERNATIONAL, "170355501003"),
    ]:
        calls.assert_connected(
            lab.switch.dial(PORTABILITY_KEY, called, nature).receive(), destination)

    assert [fields(record, "outcome", "called", "destination") for record in lab.finish()] == [
        ("connected", PORTED, "D101555010001"),
        ("connected", PORTED, "D101555010001"),
        ("connected", "99955501003", "170355501003")]
    assert tshark.values(lab.pcap, "isup.called") == ["D101555010001"] * 2 + ["170355501003"]


def test_any_other_number_is_continued(lab):
    others = [NOT_PORTED, PORTED[:-1], PORTED + "0"]
    for called in others:
        calls.assert_continued(lab.switch.dial(PORTABILITY_KEY, called).receive())

    assert [fields(record, "outcome", "calling", "called", "destination")
            for record in lab.finish()] == [
        ("continued", cap.CALLING, called, None) for called in others]


def test_an_unknown_service_key_is_refused(lab):
    calls.assert_unknown_service(lab.switch.dial(2_147_483_647, PORTED).receive())

    (record,) = lab.finish()
    assert fields(record, "outcome", "service", "service_key") == (
        "unknown_service", None, 2_147_483_647)
