import contextlib

import pytest

pytest.register_assert_rewrite("harness", "peer")

from harness import configuration, network  # noqa: E402
from harness.lab import Lab  # noqa: E402
from harness.node import Node  # noqa: E402
from harness.prepaid_lab import PrepaidLab  # noqa: E402
from peer import ethernet, ip, pcap  # noqa: E402
from peer.switch import Switch  # noqa: E402


@pytest.fixture
def node_side():
    with contextlib.closing(network.Namespace()) as namespace:
        yield namespace


@pytest.fixture
def switch_side(node_side):
    with contextlib.closing(network.Namespace()) as namespace:
        network.join(node_side, namespace)
        yield namespace


@pytest.fixture
def start_node():
    """Starts nodes. One that ends badly or with a sanitizer's report fails the test."""
    with contextlib.ExitStack() as stack:
        def start(file, prefix=()):
            node = stack.enter_context(contextlib.closing(Node(file, prefix)))
            node.wait_until_ready()
            return node
        yield start


@pytest.fixture
def start_lab(node_side, switch_side, start_node, tmp_path):
    """Starts a node from a file, or from changes to the tests' configuration, and connects."""
    with contextlib.ExitStack() as stack:
        def start(file=None, tap=None, vlan=None, address=configuration.SWITCH_IP, router=None,
                  **changes):
            node = start_node(file or configuration.write(tmp_path, **changes), node_side.prefix)
            with (node_side if tap else switch_side).entered():
                raw = stack.enter_context(ethernet.open_socket(tap or network.SWITCH_INTERFACE))
            capture = pcap.Capture(node.folder / "exchange.pcap")
            link = ethernet.Ethernet(raw, capture, vlan)
            switch = Switch(ip.Host(link, address, configuration.NODE_IP, router))
            switch.connect()
            return Lab(node, switch, capture.path)
        yield start


@pytest.fixture
def prepaid_lab(node_side, switch_side, tmp_path):
    """Nothing runs yet. The test itself is in the node's namespace, where all ports are free."""
    node_side.ip("link", "set", "lo", "up")
    with contextlib.ExitStack() as stack:
        with switch_side.entered():
            raw = stack.enter_context(ethernet.open_socket(network.SWITCH_INTERFACE))
        link = ethernet.Ethernet(raw, pcap.Capture(tmp_path / "exchange.pcap"))
        stack.enter_context(node_side.entered())
        yield PrepaidLab(tmp_path, stack,
                         ip.Host(link, configuration.SWITCH_IP, configuration.NODE_IP))


@pytest.fixture
def lab(start_lab):
    return start_lab()
