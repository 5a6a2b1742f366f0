"""Runs the benchmarks of this tree and of an earlier commit in turn, each by its own tools."""

import json
import statistics
import subprocess
import sys
from pathlib import Path

ROUNDS = 3

Figures = dict[str, float | None]


def tree_of(commit: str, build: Path) -> Path:
    """It stays, with its build, for the next run."""
    named = subprocess.run(["git", "rev-parse", "--verify", "--quiet", "--end-of-options",
                            f"{commit}^{{commit}}"], stdout=subprocess.PIPE, text=True)
    if named.returncode != 0:
        sys.exit(f"--against: this repository has no commit {commit}")
    full = named.stdout.strip()
    tree = build.resolve() / "against" / full
    if not tree.exists():
        partial = tree.with_suffix(".partial")
        partial.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", partial], check=True,
                       input=subprocess.check_output(["git", "archive", full]))
        partial.rename(tree)
    if not (tree / "tools/bench").exists():
        sys.exit(f"--against: {commit} has no tools/bench")
    return tree


def has_group(tree: Path, group: str) -> bool:
    usage = subprocess.check_output([tree / "tools/bench", "--help"], text=True)
    return group in usage.partition("--only {")[2].partition("}")[0].split(",")


def figures_of(tree: Path, group: str) -> Figures:
    return dict(json.loads(subprocess.check_output(
        [tree / "tools/bench", "--json", "--only", group])))


def median_of(rounds: list[Figures], key: str) -> float | None:
    values = [value for each in rounds if (value := each.get(key)) is not None]
    return statistics.median(values) if values else None


def compare(earlier: Path, groups: list[str]) -> dict[str, Figures]:
    """By key. The two take turns at going first, since the machine's speed drifts."""
    here, found = Path.cwd(), {}
    for group in groups:
        trees = [earlier, here] if has_group(earlier, group) else [here]
        rounds: dict[Path, list[Figures]] = {earlier: [], here: []}
        for _ in range(ROUNDS):
            for tree in trees:
                rounds[tree].append(figures_of(tree, group))
            trees.reverse()
        for key in rounds[here][0]:
            now, then = median_of(rounds[here], key), median_of(rounds[earlier], key)
            found[key] = {"now": now, "then": then,
                          "ratio": now / then if now is not None and then else None}
    return found


def run(commit: str, build: Path, groups: list[str], as_json: bool) -> None:
    found = compare(tree_of(commit, build), groups)
    if as_json:
        print(json.dumps(found))
        return
    print(f"{'':30}{'now':>12}{commit[:11]:>12}{'ratio':>12}")
    for key, figures in found.items():
        cells = ("-" if value is None else f"{value:.{2 if value < 100 else 0}f}"
                 for value in figures.values())
        print(f"{key:30}" + "".join(f"{cell:>12}" for cell in cells))
