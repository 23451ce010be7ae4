"""Finding the observer, and being turned away."""

import os
import socket

import pytest

import fedmon
from fedmon import Federate


@pytest.fixture
def closed_port():
    """A socket that holds a port, but takes no connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.mark.parametrize("form", [int, ":{}".format, "localhost:{}".format, "http://127.0.0.1:{}".format])
def test_forms_of_an_address(observe, form):
    port = observe("A").address.rpartition(":")[2]
    assert Federate(form(port), "A").resign().records == 0


@pytest.mark.parametrize("address", ["", "localhost", "127.0.0.1:0", "127.0.0.1:65536", None])
def test_a_malformed_address(address):
    with pytest.raises(fedmon.InvalidError, match="HOST:PORT"):
        Federate(address, "A")


def test_no_observer(closed_port):
    port = closed_port.getsockname()[1]
    with pytest.raises(fedmon.UnreachableError, match=f"cannot reach an observer at 127.0.0.1:{port}"):
        Federate(port, "A", patience=0)


def test_the_observer_may_start_later(observe, closed_port, monkeypatch):
    address = f"127.0.0.1:{closed_port.getsockname()[1]}"
    observers = []

    def start_between_attempts(_):
        if not observers:
            closed_port.close()
            observers.append(observe("A", listen=address))

    monkeypatch.setattr("fedmon._connection.sleep", start_between_attempts)
    with Federate(address, "A", patience=100) as a:
        a.emit(0, "e")
    assert observers[0].result()["steps"] == 1


def test_proxies_in_the_environment_are_ignored(observe, python, closed_port):
    observer = observe("A")
    proxy = f"http://127.0.0.1:{closed_port.getsockname()[1]}"
    env = os.environ | dict.fromkeys(["grpc_proxy", "https_proxy", "http_proxy"], proxy)
    env |= {"no_proxy": "", "no_grpc_proxy": ""}
    program = python("-c", f"import fedmon; fedmon.Federate({observer.address!r}, 'A').resign()", env=env)
    assert (program.communicate(), program.returncode) == (("", ""), 0)


def test_a_name_is_taken(observe):
    observer = observe("A")
    with Federate(observer.address, "A"), pytest.raises(fedmon.NameTakenError):
        Federate(observer.address, "A")


def test_another_setup_is_refused(observe):
    observer = observe("A,B")
    with Federate(observer.address, "A", setup="seed 1"), pytest.raises(fedmon.RefusedError, match="seed 2"):
        Federate(observer.address, "B", setup="seed 2")
