"""Runs in the guest, and lends its kernel's SCTP to the tests on the host.

Each TCP connection brings one request, and what it asked for lasts as long as the connection.
Both ways, a frame is a stream, a payload protocol and a payload; an empty one says "it is up".
"""

import contextlib
import json
import select
import socket
import socketserver
import struct
import subprocess
from pathlib import Path

ADDRESS = ("198.19.255.2", 7000)
FRAME = struct.Struct("!HII")
STREAMS = 17

# linux/sctp.h
SCTP_INITMSG, SCTP_NODELAY, SCTP_RECVRCVINFO, SCTP_SOCKOPT_BINDX_ADD = 2, 3, 32, 100
SCTP_SNDINFO, SCTP_RCVINFO = 2, 3

# The kernel's defaults take a minute to leave a dead path. A carrier sets them like this.
TIMERS = {"rto_min": 200, "rto_initial": 300, "rto_max": 500, "sack_timeout": 50,
          "hb_interval": 500, "path_max_retrans": 5, "association_max_retrans": 10}


def frame(stream=0, protocol=0, payload=b""):
    return FRAME.pack(stream, protocol, len(payload)) + payload


def read_frame(control):
    """None once the other end has closed."""
    header = control.recv(FRAME.size, socket.MSG_WAITALL)
    if len(header) < FRAME.size:
        return None
    stream, protocol, length = FRAME.unpack(header)
    return stream, protocol, control.recv(length, socket.MSG_WAITALL) if length else b""


def open_socket(addresses, port):
    first, *others = addresses
    sctp = socket.socket(socket.AF_INET6 if ":" in first else socket.AF_INET, socket.SOCK_STREAM,
                         socket.IPPROTO_SCTP)
    sctp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sctp.setsockopt(socket.IPPROTO_SCTP, SCTP_INITMSG, struct.pack("4H", STREAMS, STREAMS, 100, 0))
    for option in (SCTP_NODELAY, SCTP_RECVRCVINFO):
        sctp.setsockopt(socket.IPPROTO_SCTP, option, 1)
    sctp.bind((first, port))
    for address in others:
        sctp.setsockopt(socket.IPPROTO_SCTP, SCTP_SOCKOPT_BINDX_ADD, struct.pack(
            "HH4s8x", socket.AF_INET, socket.htons(port), socket.inet_aton(address)))
    return sctp


def relay(control, sctp):
    control.sendall(frame())
    while True:
        if control in select.select([control, sctp], [], [])[0]:
            if (message := read_frame(control)) is None:
                return
            stream, protocol, payload = message
            info = struct.pack("HHIII", stream, 0, socket.htonl(protocol), 0, 0)
            sctp.sendmsg([payload], [(socket.IPPROTO_SCTP, SCTP_SNDINFO, info)])
        else:
            payload, ancillary, _, _ = sctp.recvmsg(65536, 256)
            if not payload:
                return
            (info,) = (data for _, kind, data in ancillary if kind == SCTP_RCVINFO)
            stream, _, _, protocol = struct.unpack_from("HHHI", info)
            control.sendall(frame(stream, socket.ntohl(protocol), payload))


def connect(control, addresses, port, peer, peer_port):
    with open_socket(addresses, port) as sctp:
        sctp.connect((peer, peer_port))
        relay(control, sctp)


def listen(control, addresses, port):
    with open_socket(addresses, port) as listener:
        listener.listen()
        if control in select.select([control, listener], [], [])[0]:
            return
        sctp, _ = listener.accept()
    with sctp:
        relay(control, sctp)


def stp(control, configuration, log):
    """It ends as in a crash: osmo-stp is given no time to tell its ASPs."""
    with open(log, "a") as out, subprocess.Popen(["osmo-stp", "-c", configuration],
                                                 stdout=out, stderr=out) as process:
        try:
            read_frame(control)
        finally:
            process.kill()


def run(control, command):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    control.sendall(frame(payload=json.dumps([done.returncode, done.stdout]).encode()))


class Handler(socketserver.BaseRequestHandler):
    def handle(self):
        control = self.request
        control.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        request = json.loads(read_frame(control)[2])
        job = {"connect": connect, "listen": listen, "stp": stp, "run": run}[request.pop("job")]
        with contextlib.suppress(ConnectionError, TimeoutError):  # the test sees the end
            job(control, **request)


def main():
    for name, value in TIMERS.items():
        Path("/proc/sys/net/sctp", name).write_text(str(value))
    server = socketserver.ThreadingTCPServer(ADDRESS, Handler)
    print("ready", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
