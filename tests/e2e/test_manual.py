"""What the manual shows is what the tests run."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_stp_pair_of_the_manual_is_the_example():
    shown = re.search(r"```toml\n(.*?)```", (ROOT / "docs/sigtran.md").read_text(), re.DOTALL)[1]
    assert "[[link]]" in shown
    assert shown in (ROOT / "examples/stp-pair.toml").read_text()


def test_every_link_between_pages_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_link_to_a_heading_finds_it():
    def anchors(page):
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
                for heading in re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)}

    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text()):
            assert anchor in anchors(page.parent / (target or page.name)), f"{page.name}: {anchor}"
