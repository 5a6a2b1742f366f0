"""Real NATS servers in a namespace, and just enough of a client to look into their streams."""

import base64
import json
import os
import shutil
import socket
import subprocess

from harness.node import wait_for

PROGRAM = shutil.which("nats-server", path=os.environ["PATH"] + ":/usr/sbin")
OPTIONS = json.dumps({"verbose": False, "headers": True, "no_responders": True})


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

    def lose_all_data(self):
        self.close()
        for n in range(len(self.addresses)):
            shutil.rmtree(self.folder / f"nats{n}")
            self.start(n)

    def ask(self, subject, body=None):
        return self.request(f"$JS.API.{subject}", json.dumps(body).encode() if body else b"")

    def request(self, subject, payload):
        """JetStream's answer, once there is one that is no passing error."""
        def attempt():
            with self.namespace.entered():
                line = socket.socket()
            line.settimeout(2)
            try:
                with line, line.makefile("rb") as lines:
                    line.connect(("127.0.0.1", 4222 + min(self.processes)))
                    inbox = f"_INBOX.{os.urandom(8).hex()}"
                    line.sendall(f"CONNECT {OPTIONS}\r\nSUB {inbox} 1\r\n"
                                 f"PUB {subject} {inbox} {len(payload)}\r\n".encode()
                                 + payload + b"\r\n")
                    head = next(each for each in lines if each.startswith((b"MSG", b"HMSG")))
                    if head.startswith(b"HMSG"):  # nobody listens on the subject yet
                        return None
                    answer = json.loads(lines.readline())
            except (OSError, StopIteration):
                return None
            return answer.get("error", {}).get("code") != 503 and answer
        return wait_for(attempt, f"an answer to {subject}")

    def post(self, subject, payload):
        with self.namespace.entered():
            line = socket.create_connection(("127.0.0.1", 4222 + min(self.processes)), 2)
        with line, line.makefile("rb") as lines:
            line.sendall(f"CONNECT {{}}\r\nPUB {subject} {len(payload)}\r\n".encode()
                         + payload + b"\r\nPING\r\n")
            next(each for each in lines if each.startswith(b"PONG"))

    def streams(self):
        return self.ask("STREAM.NAMES")["streams"] or []

    def logs(self):
        return [each for each in self.streams() if "_calls-" in each]

    def wait_for_batches(self, wait=wait_for):
        """Until each log has what its node knew at the call of this."""
        # One batch may be under way, and the next sealed before the relay has had its turn.
        ends = {log: self.last_sequence(log) + 3 for log in self.logs()}
        wait(lambda: all(self.last_sequence(log) >= end for log, end in ends.items()), "batches")

    def is_claimed(self, log):
        return "message" in self.ask(f"STREAM.MSG.GET.{log}",
                                     {"last_by_subj": log.replace("_", ".") + ".claim"})

    def info(self, stream):
        """Once the stream is there and has a leader."""
        def attempt():
            answer = self.ask(f"STREAM.INFO.{stream}")
            is_led = len(self.addresses) == 1 or answer.get("cluster", {}).get("leader")
            return is_led and "state" in answer and answer
        return wait_for(attempt, f"a leader of {stream}")

    def replicas_of(self, stream):
        """Those that are up to date."""
        followers = self.info(stream)["cluster"].get("replicas", [])
        return 1 + sum(each["current"] for each in followers)

    def leader_of(self, stream):
        return int(self.info(stream)["cluster"]["leader"][1:])

    def count(self, stream):
        return self.info(stream)["state"]["messages"]

    def last_sequence(self, stream):
        return self.info(stream)["state"]["last_seq"]

    def bytes_in(self, stream):
        return self.info(stream)["state"]["bytes"]

    def read(self, stream, sequence):
        """Its headers and its data."""
        message = self.ask(f"STREAM.MSG.GET.{stream}", {"seq": sequence})["message"]
        return [base64.b64decode(message.get(part, "")).decode() for part in ("hdrs", "data")]
