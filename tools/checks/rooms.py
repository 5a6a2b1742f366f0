"""A room includes only from the rows below its own: docs/architecture.md."""

import posixpath
import re
from pathlib import Path
from typing import Iterator

# From the top down.
ROWS = ["cli", "node", "mgmt cluster sim", "services", "scf", "inspect", "records", "charging",
        "cap checkpoint diameter", "tcap", "sccp", "m3ua", "sctp", "dataplane", "numbers",
        "asn1 config", "base"]
DEPTH = {room: depth for depth, row in enumerate(ROWS) for room in row.split()}

# Plain structs that a room shows to a neighbour in its row.
SHOWN = {("mgmt", "cluster/status.h")}

OUTSIDE_THE_ORDER = {"tests", "bench"}

# Libraries that one room keeps from all the others, by the start of their headers' names.
CONFINED = {"rte_": "dataplane", "usrsctp": "sctp", "nats/": "cluster",
            "phonenumbers/": "numbers"}


def objection(room: str, header: str) -> str | None:
    header = posixpath.normpath(header)
    folder = header.partition("/")[0]
    not_below = {other for other in DEPTH if other != room and DEPTH[other] <= DEPTH[room]}
    if folder in {"..", *OUTSIDE_THE_ORDER, *not_below} and (room, header) not in SHOWN:
        return f"{header} is not below {room}/"
    if header.endswith(".cpp"):
        return f"{header} is not a header"
    for prefix, owner in CONFINED.items():
        if header.startswith(prefix) and room != owner:
            return f"only {owner}/ may include {header}"
    return None


def faults(files: list[str]) -> Iterator[str]:
    for name in files:
        room = name.partition("/")[0]
        if room in OUTSIDE_THE_ORDER:
            continue
        if room not in DEPTH:
            yield f"{name}: {room} is in no row of tools/checks/rooms.py"
            continue
        for number, line in enumerate(Path(name).read_text().splitlines(), 1):
            include = re.match(r'\s*#\s*include\s*["<](.+?)[">]', line)
            if include and (reason := objection(room, include[1])):
                yield f"{name}:{number}: {reason}"
