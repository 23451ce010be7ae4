"""Records, promises, and what the observer says about them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import fedmon
from fedmon import Federate, Record, Stamp, Verdict


def first(kind, federate):
    return next(message for message in federate if isinstance(message, kind))


def test_records_form_the_steps_that_they_name(observe):
    spec = """
        assert together: always (A.go -> A.x == 1)
        assert indexed: always (A.left -> A.right)
        assert apart: never (A.one and A.two)
        assert unset: eventually (time == 3 and not A.x == 1)
    """
    observer = observe("A", spec)
    with Federate(observer.address, "A") as a:
        a.send(Record(0).emit("go").set("x", 1))
        a.emit(Stamp(1, 4), "left")
        a.emit(Stamp(1, 4), "right")
        a.emit(2, "one")
        a.emit(2, "two")
        a.set(3, "x", None)
        a.send(Record(4))
    result = observer.result()
    assert (result["status"], result["steps"], result["warnings"]) == (0, 6, [])


def test_bare_names_have_no_prefix(observe):
    observer = observe("A", "assert seen: eventually go(go: 1)")
    with Federate(observer.address, "A", bare_names=True) as a:
        a.emit(0, "go", go=1)
    assert observer.result()["verdicts"] == {"seen": "satisfied"}


def test_many_records_arrive_in_order(observe):
    observer = observe("A", "assert counts: always (time > 0 -> A.n == prev(A.n) + 1)")
    a = Federate(observer.address, "A")
    for n in range(50_000):
        a.set(n, "n", n)
        a.promise(n + n % 2)
    assert a.resign().records == 50_000
    result = observer.result()
    assert (result["status"], result["steps"]) == (0, 50_000)


def test_a_promise_moves_the_next_record_to_its_index(observe):
    observer = observe("A", "assert seen: eventually A.go")
    with Federate(observer.address, "A") as a:
        a.emit(1, "wait")
        a.promise(Stamp(1, 7))
        a.emit(1, "go")
        assert a.resign(await_verdicts=True).verdicts[0].decided_at == Stamp(1, 7)


def test_threads_may_share_a_federate(observe):
    observer = observe("A")
    with Federate(observer.address, "A") as a, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda thread: [a.emit(0, f"e{thread}_{n % 99}") for n in range(5000)], range(4)))
    assert observer.result()["steps"] == 20_000


def test_a_promise_reveals_a_missed_deadline_while_the_run_goes_on(observe):
    observer = observe("A", "assert quick: forall i: always (A.ask(i) -> eventually[0, 5] A.reply(i))")
    with Federate(observer.address, "A", verdicts=True) as a:
        a.emit(1.5, "ask", 7)
        a.promise(10)
        violation = first(fedmon.Violation, a)
        assert (violation.assertion, violation.trigger, violation.deadline) == ("quick", Stamp(1.5), 6.5)
        assert (violation.binding, violation.count) == ({"i": 7}, 1)
        assert "A.reply" in violation.failed
        assert first(fedmon.Judgement, a).verdict is Verdict.VIOLATED
    assert observer.result()["status"] == 1


def test_verdicts_can_be_awaited(observe):
    observer = observe("A", "assert s: A.a  assert v: A.b  assert h: never A.b  assert p: eventually A.b")
    with Federate(observer.address, "A") as a:
        a.emit(3, "a")
        report = a.resign(await_verdicts=True)
    assert (report.records, report.incomplete) == (1, False)
    assert [(each.assertion, each.verdict, each.decided_at) for each in report.verdicts] == [
        ("s", Verdict.SATISFIED, Stamp(3)),
        ("v", Verdict.VIOLATED, Stamp(3)),
        ("h", Verdict.HOLDS, None),
        ("p", Verdict.PENDING, None),
    ]


def test_a_subscriber_gets_events_once_it_has_promised(observe):
    observer = observe("A,B")
    with Federate(observer.address, "A") as a, Federate(observer.address, "B") as b:
        b.subscribe(["A.wanted"])
        a.emit(1, "other")
        a.emit(2, "wanted")
        a.promise(9)
        assert not isinstance(b.receive(timeout=0), fedmon.Event)
        b.promise(5)
        assert first(fedmon.Event, b).name == "A.wanted"
        assert first(fedmon.CompleteBefore, b).stamp > Stamp(2)


def test_a_late_federate_learns_where_the_run_is(observe):
    observer = observe("A", "assert seen: eventually A.go")
    with Federate(observer.address, "A", verdicts=True) as a:
        a.emit(5, "go")
        first(fedmon.Judgement, a)
        with Federate(observer.address, "Late") as late:
            assert (a.earliest, late.earliest) == (None, Stamp(5, 1))


@pytest.mark.parametrize(
    ("earlier", "cause"), [(lambda a: a.emit(5, "e"), "time goes back"), (lambda a: a.promise(5), "breaks the promise")]
)
def test_a_refusal_is_raised_by_the_end_of_the_block(observe, earlier, cause):
    observer = observe("A")
    a = Federate(observer.address, "A")
    earlier(a)
    with pytest.raises(fedmon.RefusedError, match=cause), a:
        a.emit(4, "e")
    assert observer.result()["status"] == 2


def test_a_passive_federate_cannot_report(observe):
    with (
        Federate(observe("A").address, "Ear", passive=True) as ear,
        pytest.raises(fedmon.InvalidError, match="passive"),
    ):
        ear.emit(0, "e")
