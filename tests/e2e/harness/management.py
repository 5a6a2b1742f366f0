"""What a running node says of itself through its API, for tests to wait on."""

import contextlib
import http.client
import json
import re
import urllib.parse

from harness.node import PATIENCE_S

# For a node that shares its network with others.
ANY_PORT = {"listen": "127.0.0.1:0"}


class Management:
    def __init__(self, node, namespace=None):
        self._address = urllib.parse.urlsplit(node.url).netloc
        self._entered = namespace.entered if namespace else contextlib.nullcontext

    def fetch(self, path, status=None):
        line = http.client.HTTPConnection(self._address, timeout=PATIENCE_S)
        with contextlib.closing(line):
            with self._entered():
                line.connect()
            line.request("GET", path)
            answer = line.getresponse()
            text = answer.read().decode()
        assert status in (None, answer.status), text
        return text

    def get(self, path):
        return json.loads(self.fetch(f"/api/v1/{path}"))

    def counter(self, name):
        """By the name that it has in `Node.counters`."""
        samples = re.findall(rf"^mehari_{name.replace('.', '_')}_total(?:\{{.*\}})? (\S+)$",
                             self.fetch("/metrics"), re.MULTILINE)
        assert samples, f"there is no counter {name}"
        return round(sum(map(float, samples)))

    def active_links(self):
        return {each["name"] for each in self.get("links")["links"] if each["state"] == "active"}

    def has_open_ocs(self):
        return any(each["state"] == "open" for each in self.get("ocs")["ocs"])
