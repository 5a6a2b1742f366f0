"""A room includes only from rooms below it, in the order that meson.build gives."""

import re
from pathlib import Path
from typing import Iterator

OUTSIDE_THE_ORDER = {"tests", "bench"}

# Libraries that one room keeps from all the others, by the start of their headers' names.
CONFINED = {"rte_": "dataplane", "usrsctp": "sctp", "nats/": "cluster"}


def rooms_from_the_bottom() -> list[str]:
    found = re.search(r"^rooms = \[(.*?)\]", Path("meson.build").read_text(), re.M | re.S)
    if not found:
        raise ValueError("meson.build has no list `rooms`")
    return re.findall(r"'(\w+)'", found[1])


def objection(room: str, header: str, order: list[str]) -> str | None:
    folder = header.partition("/")[0]
    if folder in {"..", *OUTSIDE_THE_ORDER, *order[order.index(room) + 1:]}:
        return f"{header} is not below {room}/"
    if header.endswith(".cpp"):
        return f"{header} is not a header"
    for prefix, owner in CONFINED.items():
        if header.startswith(prefix) and room != owner:
            return f"only {owner}/ may include {header}"
    return None


def faults(files: list[str]) -> Iterator[str]:
    order = rooms_from_the_bottom()
    for name in files:
        room = name.partition("/")[0]
        if room in OUTSIDE_THE_ORDER:
            continue
        if room not in order:
            yield f"{name}: {room} is not among the rooms of meson.build"
            continue
        for number, line in enumerate(Path(name).read_text().splitlines(), 1):
            include = re.match(r'\s*#\s*include\s*["<](.+?)[">]', line)
            if include and (reason := objection(room, include[1], order)):
                yield f"{name}:{number}: {reason}"
