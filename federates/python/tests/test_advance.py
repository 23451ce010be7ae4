"""Asking for time."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from fedmon import Cause, DisconnectedError, Federate, Grant, Judgement, Stamp


def together(*federates):
    with ThreadPoolExecutor(len(federates)) as pool:
        return list(pool.map(lambda federate: federate(), federates))


def test_a_lone_federate_gets_its_times_and_then_the_end(observe):
    with Federate(observe("A").address, "A") as a:
        assert a.advance(2.5) == Grant(cause=Cause.DUE, stamp=Stamp(2.5), events=())
        assert a.advance(same_step=True) == Grant(cause=Cause.INPUT, stamp=Stamp(2.5), events=())
        assert a.advance(0).stamp == Stamp(2.5, 1)
        assert a.advance(math.inf).cause is Cause.END


def test_time_zero_is_a_time(observe):
    with Federate(observe("A").address, "A") as a:
        assert a.advance(0) == Grant(cause=Cause.DUE, stamp=Stamp(0), events=())


def test_an_event_ends_the_wait_and_other_messages_are_kept(observe):
    observer = observe("A,B", "assert early: eventually A.first  assert answered: always (A.ask -> B.reply)")
    with Federate(observer.address, "B", subscribe="A.ask", verdicts=True) as b:
        with Federate(observer.address, "A") as a:
            a.emit(1, "first")
            a.emit(3, "ask", id=7)
        grant = b.advance(10)
        assert (grant.cause, grant.stamp) == (Cause.INPUT, Stamp(3))
        assert [event.fields for event in grant.events] == [{"id": 7}]
        b.emit(grant.stamp, "reply")
        assert b.advance(10) == Grant(cause=Cause.DUE, stamp=Stamp(10), events=())
        assert isinstance(b.receive(), Judgement)
    assert observer.result()["verdicts"] == {"early": "satisfied", "answered": "holds"}


def test_turns_order_the_federates_that_are_due_together(observe):
    observer = observe("A,B")

    def due(name, turn):
        with Federate(observer.address, name) as federate:
            return federate.advance(1, turn=turn).stamp

    assert together(lambda: due("A", 1), lambda: due("B", 0)) == [Stamp(1, 1), Stamp(1, 0)]


def test_a_peer_that_fails_ends_the_run(observe):
    observer = observe("A,B")
    with Federate(observer.address, "B", peers=["A"]) as b:
        Federate(observer.address, "A").abort("out of fuel")
        assert b.advance(10).cause is Cause.END
        assert b.resign(await_verdicts=True).incomplete


def test_a_wait_ends_when_the_observer_is_gone(observe):
    observer = observe("A,Absent", "assert a: always p", "--lost-after", "300ms")
    a = Federate(observer.address, "A")
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(a.advance, 1)
        observer.process.kill()
        with pytest.raises(DisconnectedError):
            waiting.result()
    for call in [lambda: a.emit(1, "e"), a.receive, a.resign]:
        with pytest.raises(DisconnectedError, match="the connection to the observer ended"):
            call()
