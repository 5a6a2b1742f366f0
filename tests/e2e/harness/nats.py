"""Real NATS servers in a namespace, and a client that is just enough to read a stream."""

import base64
import json
import os
import shutil
import socket
import subprocess

from harness.node import wait_for

PROGRAM = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")


class Servers:
    def __init__(self, namespace, folder, host, count=3, more=""):
        self.namespace, self.folder, self.host = namespace, folder, host
        self.addresses = [f"{host}:{4222 + n}" for n in range(count)]
        self.processes = {}
        routes = [f"nats://127.0.0.1:{6222 + n}" for n in range(count)]
        for n in range(count):
            cluster = f'cluster {{name: c, listen: "127.0.0.1:{6222 + n}", routes: {routes}}}'
            (folder / f"nats{n}.conf").write_text(
                f'server_name: n{n}\nlisten: "0.0.0.0:{4222 + n}"\n{more}\n'
                f'jetstream {{store_dir: "{folder}/nats{n}"}}\n{cluster if count > 1 else ""}\n')
            self.start(n)

    def start(self, n):
        with (self.folder / f"nats{n}.txt").open("a") as log:
            self.processes[n] = subprocess.Popen(
                [*self.namespace.prefix, PROGRAM, "-c", self.folder / f"nats{n}.conf"], stderr=log)

    def kill(self, n):
        process = self.processes.pop(n)
        process.kill()
        process.wait()

    def close(self):
        for n in list(self.processes):
            self.kill(n)

    def ask(self, subject, body=None):
        """The answer of JetStream's API, once there is one that is no passing error."""
        payload = json.dumps(body) if body else ""

        def attempt():
            with self.namespace.entered():
                line = socket.socket()
            line.settimeout(2)
            try:
                with line, line.makefile("rb") as lines:
                    line.connect(("127.0.0.1", 4222 + min(self.processes)))
                    inbox = f"_INBOX.{os.urandom(8).hex()}"
                    line.sendall(f'CONNECT {{"verbose":false}}\r\nSUB {inbox} 1\r\n'
                                 f"PUB $JS.API.{subject} {inbox} {len(payload)}\r\n{payload}\r\n"
                                 .encode())
                    next(each for each in lines if each.startswith(b"MSG"))
                    answer = json.loads(lines.readline())
            except (OSError, StopIteration):
                return None
            return answer.get("error", {}).get("code") != 503 and answer
        return wait_for(attempt, f"an answer to {subject}")

    def streams(self):
        return self.ask("STREAM.NAMES")["streams"] or []

    def leader_of(self, stream):
        return int(self.ask(f"STREAM.INFO.{stream}")["cluster"]["leader"][1:])

    def count(self, stream):
        return self.ask(f"STREAM.INFO.{stream}")["state"]["messages"]

    def read(self, stream, sequence):
        return base64.b64decode(
            self.ask(f"STREAM.MSG.GET.{stream}", {"seq": sequence})["message"]["data"])
