"""Who may use the API, and what it makes of a wrong request."""

import contextlib
import socket
import ssl

import pytest

from api import Api, operations
from harness import network
from harness.node import PATIENCE_S, Node, mehari, wait_for
from managed_site import CALLED, CALLING, write_certificate, write_token

OPEN_TO_ALL = {"/", "/openapi.yaml", "/health", "/ready"}
CHANGES = [("POST", "drain", {}), ("POST", "reload", {}), ("POST", "links/msc1/block", {}),
           ("POST", "gaps", {"service_key": 20}), ("POST", "traces", {"number": CALLING}),
           ("POST", "charges/1-1-0-1/resend", {}), ("DELETE", "charges/1-1-0-1", None),
           ("PUT", "log-level", {"level": "error"}), ("POST", "restart", {})]
WRONG_BODIES = {
    "gaps": [{}, {"service_key": -1}, {"service_key": 2**31}, {"service_key": 2**64 + 20},
             {"service_key": "20"}, {"service_key": 1.5}, {"service_key": 20, "colour": "red"},
             {"called_prefix": 999}, {"called_prefix": "99x"}, {"called_prefix": "9" * 100},
             {"called_prefix": "99\x009"},
             {"called_prefix": "999", "interval_ms": 0},
             {"called_prefix": "999", "interval_ms": 60_001},
             {"called_prefix": "999", "duration_ms": 2**63}, b'{"service_key": 1e999}',
             b'{"called_prefix": "\xff"}', b"{", b"[]", b"null", b"7", b"[" * 8000 + b"]" * 8000,
             b'{"called_prefix": ' + b"[" * 8000 + b"]" * 8000 + b"}"],
    "traces": [{}, None, {"number": ""}, {"number": None}, {"number": CALLING, "calls": 0},
               {"number": CALLING, "calls": 101}, {"number": CALLING, "duration_ms": 86_400_001}],
    "calls": [{"called": CALLED}, {"point_code": "2-20-1"}, {"called": CALLED, "point_code": "x"},
              *({"called": CALLED, "point_code": "2-20-1", **more} for more in (
                  {"called": ""}, {"ssn": 1}, {"phase": "cap2"}, {"global_title": "x"},
                  {"phase": "cs1", "calling": CALLING}))],
    "drain": [{"release_after_ms": -1}, {"release_after": 5}, b"now"],
    "reload": [{"file": "other.toml"}],
    "links/msc1/block": [{"force": "yes"}],
}


def assert_untouched(api):
    status = api.get("status")
    assert (status["state"], status["gaps"], status["calls"]["begun"]) == ("running", [], 0)
    assert status["configuration"]["reloads"] == 0 and not status["links"][0]["blocked"]
    assert api.get("traces")["traces"] == [] and api.get("log-level")["level"] == "info"


def secured(site, address="127.0.0.1", **options):
    token = write_token(site.folder / "token")
    tls = ssl.create_default_context(cafile=write_certificate(site.folder / "tls.pem", address))
    return site.start(token=token, tls=tls, **options, management={
        "listen": f"{address}:0", "token_file": "token", "tls_certificate": "tls.pem",
        "tls_key": "tls.pem"})


def status_of_raw(api, request):
    """None if the node only closes the connection."""
    host, _, port = api.address.partition(":")
    with socket.create_connection((host, port), PATIENCE_S) as connection:
        with contextlib.suppress(ConnectionError):
            connection.sendall(request.replace(b"HOST", api.address.encode()))
        with contextlib.suppress(ConnectionError):
            line = connection.makefile("rb").readline()
            return int(line.split()[1]) if line else None


def test_a_page_from_another_origin_cannot_drive_it(site):
    api, port = site.api, site.api.address.partition(":")[2]
    for headers in ({"Origin": "http://example.net"}, {"Origin": "null"},
                    {"Sec-Fetch-Site": "cross-site"},
                    {"Origin": "http://127.0.0.1:1"}, {"Origin": f"{api.url}.example.net"},
                    {"Host": f"example.net:{port}"}, {"Host": f"127.0.0.1.example.net:{port}"},
                    {"Host": f"example.net:{port}", "Origin": f"http://example.net:{port}"}):
        for method, path, body in [*CHANGES, ("GET", "calls", None), ("OPTIONS", "drain", None)]:
            answer = api.exchange(method, path, body, headers)
            assert answer.status == 403, (headers, path)
            assert "Access-Control-Allow-Origin" not in answer.headers
    for form in ("text/plain", "application/x-www-form-urlencoded"):
        api.post("gaps", {"service_key": 20}, status=415, headers={"Content-Type": form})
    assert_untouched(api)

    assert api.post("drain", {}, headers={"Origin": api.url})["state"] != "running"
    local = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert api.delete("drain", headers=local)["state"] == "running"


def test_a_wrong_request_is_refused_and_changes_nothing(site):
    api = site.api
    for path, bodies in WRONG_BODIES.items():
        for body in bodies:
            assert api.exchange("POST", path, body).status == 400, (path, body)
    api.put("log-level", {"level": "trace"}, status=400)
    for query in ("limit=0", "limit=1001", "limit=5x", "number=x", "number=%ff", "colour=red"):
        api.get(f"calls?{query}", status=400)
    for query in ("limit=0", "state=accepted", "after=1-1", "after=%ff"):
        api.get(f"charges?{query}", status=400)
    api.delete("charges/1-1-256-1", status=400)
    for method, path in (("GET", "nothing"), ("GET", "calls/1-1"), ("DELETE", "calls/1-1"),
                         ("DELETE", "gaps/7"), ("GET", "traces/7"), ("GET", "traces/7/pcap"),
                         ("DELETE", "charges/1-1-0-1"), ("POST", "charges/1-1-0-1/resend"),
                         ("GET", "ladders/7"), ("POST", "links/msc9/block"),
                         ("POST", "links/%ff%1b/unblock"), ("GET", f"numbers/none/{CALLED}")):
        api.request(method, path, status=404)
    for path in ("drain", "reload", "calls/x", "traces/x", "ladders/" + "9" * 30):
        assert api.exchange("GET", path).status in (400, 404, 405)
    assert_untouched(api)


def test_a_request_is_bounded(site):
    api, gap = site.api, b'{"service_key": 20}'
    api.post("gaps", gap.ljust(16 * 1024 + 1), status=413)
    head = b"POST /api/v1/gaps HTTP/1.1\r\nHost: HOST\r\nContent-Type: application/json\r\n"
    long_gap = gap.ljust(1 << 20)
    chunked = b"%x\r\n%s\r\n0\r\n\r\n" % (len(long_gap), long_gap)
    for request in (head + b"Transfer-Encoding: chunked\r\n\r\n" + chunked,
                    head + b"Content-Length: %d\r\n\r\n%s" % (len(long_gap), long_gap),
                    b"GET /api/v1/status?" + b"x" * 100_000 + b" HTTP/1.1\r\nHost: HOST\r\n\r\n",
                    b"\x00\xff nonsense\r\n\r\n"):
        assert status_of_raw(api, request) in (None, 400, 411, 413, 414), request[:120]
    assert_untouched(api)
    api.post("gaps", gap.ljust(16 * 1024), status=201)


def test_the_token_and_tls(bare_site):
    site = secured(bare_site)
    api, token = site.api, site.api.token
    assert api.url.startswith("https://")
    api.token = None
    for operation in operations():
        path = operation.path.replace("{", "").replace("}", "")
        refused = api.exchange(operation.method, path).status == 401
        assert refused == (path not in OPEN_TO_ALL), operation
    for api.token in (token[:-1], token + "0", token[:-1] + "x"):
        api.post("drain", status=401)
    api.token = token
    assert_untouched(api)

    def ctl(*options, status):
        return mehari("ctl", "--node", api.address, *options, "log-level", status=status)

    ca, token_file = ["--tls-ca", site.folder / "tls.pem"], ["--token-file", site.folder / "token"]
    assert ctl(*ca, *token_file, status=0).stdout == "info\n"
    assert "--token-file" in ctl(*ca, status=2).stderr
    assert "--tls-ca" in ctl(status=1).stderr
    assert "--tls-ca" in ctl("--tls-ca", site.folder / "absent.pem", status=2).stderr
    stranger = write_certificate(site.folder / "stranger.pem")
    assert "certificate" in ctl("--tls-ca", stranger, *token_file, status=1).stderr

    renewed = write_token(site.folder / "token")
    api.post("reload")
    api.get("status", status=401)
    assert ctl(*ca, *token_file, status=0).stdout == "info\n"
    site.node.stop()
    assert token[:-1] not in site.node.output and renewed not in site.node.output


def test_off_loopback_it_needs_a_token_and_tls(bare_site):
    tls = {"tls_certificate": "tls.pem", "tls_key": "tls.pem"}
    write_token(bare_site.folder / "token")
    write_certificate(bare_site.folder / "tls.pem")
    for listen in ("0.0.0.0:8146", "198.18.9.1:8146", "[::]:8146"):
        for keys in ({}, tls, {"token_file": "token"}):
            file = bare_site.configure(management={"listen": listen, **keys})
            assert "management.listen: " in mehari("check", file, status=2).stderr

    with contextlib.closing(network.Namespace()) as namespace:
        namespace.ip("link", "set", "lo", "up")
        namespace.ip("address", "add", "198.18.9.1/32", "dev", "lo")
        assert "needs token_file" in mehari("run", file, status=2, prefix=namespace.prefix).stderr
        api = secured(bare_site, "198.18.9.1", prefix=namespace.prefix).api
        with namespace.entered():
            assert api.get("status")["node"] == "scp1"
            api.get("status", status=401, headers={"Authorization": "Bearer guess"})


@pytest.mark.parametrize("key, text",
                         [("token_file", None), ("token_file", "\n"), ("tls_key", "junk")])
def test_a_secret_that_cannot_be_used_stops_the_start(bare_site, key, text):
    write_token(bare_site.folder / "token")
    write_certificate(bare_site.folder / "tls.pem")
    if text:
        (bare_site.folder / "faulty").write_text(text)
    file = bare_site.configure(management={"token_file": "token", "tls_certificate": "tls.pem",
                                           "tls_key": "tls.pem", key: "faulty"})
    for command in ("check", "run"):
        assert "/faulty" in mehari(command, file, status=2).stderr


def test_a_port_that_is_taken_is_tried_again(bare_site):
    # With SO_REUSEPORT on both, two nodes would share the port unnoticed.
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as squatter:
        address = "127.0.0.1:%d" % squatter.getsockname()[1]
        with contextlib.closing(Node(bare_site.configure(management={"listen": address}))) as node:
            node.wait_until_ready()
            wait_for(lambda: "in use" in node.output, "the complaint")
            assert bare_site.call()["status"] == "done"
            squatter.close()

            def status():
                with contextlib.suppress(ConnectionRefusedError):
                    return Api(f"http://{address}").get("status")
            assert wait_for(status, "the port")["calls"]["begun"] == 1
