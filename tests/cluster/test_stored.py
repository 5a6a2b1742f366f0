"""What a release has stored in NATS is followed by every later one."""

import json
import shutil

import pytest

from cluster_site import FIRST_CALLER
from harness import configuration
from harness.node import mehari, wait_for
from harness.paths import ROOT

STORED = ROOT / "tests/formats/v1"
STORED_CALL = "418669246;2023202537"


def start_with_the_stored_table(member):
    member.start([{**configuration.portability(), "name": "mnp", "numbers": "table"}], replicas=1)


def test_a_node_goes_on_from_its_place_in_the_stream(site):
    site.start_nats(1)
    new, old = site.add(), site.add()
    new_place, old_place = (
        shutil.copytree(STORED / "table", each.folder / "table") / "mnp.position"
        for each in (new, old))
    new_place.unlink()
    start_with_the_stored_table(new)
    wait_for(lambda: "mehari_numbers" in site.nats.streams(), "the stream")
    for change in (STORED / "changes.txt").read_bytes().splitlines():
        site.nats.request("mehari.numbers.change", change)

    def wait_for_the_last(place):
        wait_for(lambda: place.exists() and place.read_text().endswith(" 3\n"), "the last change")
        return mehari("numbers", "export", place.parent).stdout.splitlines()[1:]

    changed = wait_for_the_last(new_place)
    # A stream is known by the time when it was made, which no test can choose.
    old_place.write_text(old_place.read_text().replace(old_place.read_text().split()[1],
                                                       new_place.read_text().split()[1]))
    start_with_the_stored_table(old)

    assert set(changed) - set(wait_for_the_last(old_place)) == {"999555010002,,D102"}
    assert set(changed) ^ set((STORED / "table.csv").read_text().splitlines()[1:]) == {
        "999555010002,,D102", "999555030000,999555039999,1704", "999555010001,,D101"}


# The call reported 2 s in request 1. Batch 14 has that request, and batch 15 its answer.
@pytest.mark.parametrize("batches, requests", [
    (14, [(1, "update", True, 2), (2, "terminate", False, 0)]),
    (17, [(2, "terminate", False, 0)])])
def test_a_log_of_release_0_1_is_taken_over(site, batches, requests):
    session_id = f"scp1.mehari.invalid;{STORED_CALL}"
    site.talks = {str(FIRST_CALLER): 2000}
    known = [json.loads(line) for line in (STORED / "ocs.jsonl").read_text().splitlines()[:2]]
    for charge in known:
        charge["session_id"] = session_id
        charge["session"].update(account=str(FIRST_CALLER), subscriber=str(FIRST_CALLER))
        charge["session"]["used"]["seconds"] *= 2
    del known[requests[0][0]:]
    (site.folder / "ocs.jsonl").write_text("".join(json.dumps(each) + "\n" for each in known))
    site.start(0, servers=1)
    site.make_log(map(bytes.fromhex, (STORED / "log.hex").read_text().split()[:batches]))
    site.add()  # the log is that of scp1
    successor = site.add()
    successor.start(lease="500ms")
    successor.wait_for_takeover()
    wait_for(lambda: len(site.ledger()) >= 2, "the unanswered request")
    successor.stop()

    site.bills()
    assert [(each["call_id"], each["duration_ms"]) for each in site.lines()] == [
        (STORED_CALL, 2000)]
    assert [(each["session_id"], each["number"], each["type"], each["retransmitted"],
             each["reported"]["seconds"]) for each in site.ledger()[len(known):]] == [
        (session_id, *request) for request in requests]
