"""Writes a node's configuration."""

import json

NODE_IP, SWITCH_IP = "198.18.0.1", "198.18.0.2"
PORTABILITY_KEY, CHARGING_KEY = 10, 20
PORTED, NOT_PORTED = "999555010001", "999555019999"
ROUTES = {PORTED: "D101", "99955501003": "1703"}


def portability(key=PORTABILITY_KEY):
    return {"name": f"portability-{key}", "kind": "portability", "service_key": key,
            "numbers": "ported.csv"}


def charging(key=CHARGING_KEY, **settings):
    return {"name": f"postpaid-{key}", "kind": "charging", "service_key": key, "slice": "60s",
            "max_duration": "4h", **settings}


DEFAULTS = {
    "node": {"name": "scp1", "point_code": "2-10-1", "global_title": "999100000001",
             "ssn": [146], "country_code": "999"},
    "dataplane": {"io_cores": [0], "call_cores": [0], "hugepages": "off"},
    "port": {"name": "sig0", "device": "af_packet:scp0", "address": f"{NODE_IP}/24"},
    "link": {"name": "msc1", "sctp": "listen", "m3ua": "server", "local_port": 2905,
             "peer": [SWITCH_IP], "routing_context": 1},
    "records": {"directory": "records"},
}


def _table(name, values):
    repeats = name in ("port", "link", "application_server", "service", "ocs", "route", "srf",
                       "translation")
    header = f"[[{name}]]" if repeats else f"[{name}]"
    lines = [f"{key} = {json.dumps(value)}" for key, value in values.items() if value is not None]
    return "\n".join([header, *lines, ""])


def _tables(name, change):
    return [_table(name, {**DEFAULTS.get(name, {}), **each})
            for each in (change if isinstance(change, list) else [change])]


def write_numbers(folder, routes):
    rows = "".join(f"{number},{route}\n" for number, route in routes.items())
    (folder / "ported.csv").write_text("number,routing_number\n" + rows)


def write(folder, services=None, routes=ROUTES, **changes):
    """Each of `changes` names a table, and adds to or replaces its keys. A list makes several."""
    if services is None:
        services = [portability(), charging()]
    tables = [table for name in {**DEFAULTS, **changes}
              for table in _tables(name, changes.get(name, {}))]
    tables += [_table("service", service) for service in services]
    write_numbers(folder, routes)
    (folder / "node.toml").write_text("\n".join(tables))
    return folder / "node.toml"
