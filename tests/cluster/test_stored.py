"""What a release has stored of number changes is followed by every later one."""

import shutil

from harness import configuration
from harness.node import mehari, wait_for
from harness.paths import ROOT

STORED = ROOT / "tests/formats/v1"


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
