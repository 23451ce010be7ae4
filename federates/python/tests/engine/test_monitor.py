"""The monitor in a simulation's own loop."""

import math
import random
import threading
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import fedmon

PROMPT = "assert prompt: forall i: always (ask(id: i) -> eventually[0, 5] reply(id: i))"


def test_a_violation_is_told_by_the_call_that_makes_it_certain():
    told = []
    monitor = fedmon.Monitor(PROMPT, on_violation=told.append)
    monitor.emit(1, "ask", id=7)
    monitor.promise(6)
    assert (told, monitor.result()["prompt"].verdict) == ([], "pending")
    monitor.promise(6.5)
    assert [(own.assertion, own.binding, own.deadline) for own in told] == [("prompt", {"i": 7}, 6)]
    monitor.emit(8, "ask", id=8)
    monitor.promise(math.inf)
    assert len(told) == monitor.result()["prompt"].violation_count == 2


def test_steps_have_the_result_of_the_same_records():
    spec = PROMPT + "\nassert dense low: never historically[0, 2] x > 0.7\nassert both: always (x > 0.5 -> y)"
    draw, monitor, records, time = random.Random(1), fedmon.Monitor(spec), [], 0
    for _ in range(2_000):
        time += draw.choice([0, 0.25, 1])
        values, event, data = (
            {"x": draw.random(), "y": draw.random() < 0.9},
            draw.choice(["ask", "reply"]),
            {"id": time % 3},
        )
        monitor.step(time, values, {event: data})
        records.append({"time": time, "event": event, "data": data, **values})
    assert monitor.result().to_dict() == fedmon.check(spec, records).to_dict()
    assert all(each.violation_count > 0 for each in monitor.result())


@pytest.mark.parametrize(
    ("value", "formula"),
    [
        (np.float32(0.1), "x == 0.1"),
        (np.int64(3), "x == 3"),
        (np.True_, "x"),
        (2**70, f"x == {2**70}"),
        (Fraction(1, 4), "x == 0.25"),
        (fedmon.Cause.END, "x == END"),
        (math.nan, "not x == x"),
    ],
)
def test_values_are_those_of_a_federate(value, formula):
    monitor = fedmon.Monitor(f"assert it: time == 0.3 and {formula}")
    monitor.set(0.1 + 0.2, "x", value)
    assert monitor.result()["it"].verdict == "satisfied"


def test_a_refused_call_has_no_effect():
    monitor = fedmon.Monitor("assert it: always x < 5")
    monitor.set(Decimal(2), "x", 1)
    for time, values in [(1, {"x": 9}), (math.nan, {"x": 9}), (3, {"x": 9, "y": object()}), (3, {"": 9}), (3, 9)]:
        with pytest.raises(fedmon.InvalidError):
            monitor.step(time, values)
    monitor.set(2, "y", 1)
    assert (monitor.result().ok, monitor.result().steps) == (True, 2)


def test_a_callback_may_use_the_monitor_and_may_raise():
    def stop(_):
        raise RuntimeError(monitor.result()["it"].verdict)

    monitor = fedmon.Monitor("assert it: always x < 5", on_violation=stop)
    with pytest.raises(RuntimeError, match="violated"):
        monitor.set(0, "x", 5)


def test_a_monitor_with_no_steps_is_not_ok():
    assert not fedmon.Monitor(PROMPT).result().ok


def test_a_long_formula_does_not_overflow_a_threads_stack():
    lines = [
        "def d0 = x",
        *(f"def d{depth + 1} = next (d{depth} or y{depth})" for depth in range(90)),
        "assert it: d90",
    ]
    verdicts = []

    def run():
        monitor = fedmon.Monitor("\n".join(lines))
        for time in range(91):
            monitor.set(time, "x", True)
        verdicts.append(monitor.result()["it"].verdict)

    (thread := threading.Thread(target=run)).start()
    thread.join()
    assert verdicts == ["satisfied"]
