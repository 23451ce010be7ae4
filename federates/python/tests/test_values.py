"""Times and values, there and back through the observer."""

import decimal
import enum
import math
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy
import pytest

from fedmon import Event, Federate, InvalidError, Record, Stamp


class Status(enum.IntEnum):
    BUSY = 1


TIMES = [
    (-(10**27), "-1e27"),
    (Decimal("-1.0000000005"), "-1.000000001"),
    (-0.5, "-0.5"),
    (Decimal("1e-999999999"), "0"),
    (5e-10, "1e-9"),
    (numpy.float32(0.1), "0.1"),
    (0.1 + 0.2, "0.3"),
    (Fraction(2, 3), "0.666666667"),
    (numpy.int64(3), "3"),
    (numpy.float64(4.1), "4.1"),
    (timedelta(days=1, microseconds=1), "86400.000001"),
    (1766090000.1, "1766090000.1"),
    (2**63, str(2**63)),
    (1e23, "1e23"),
    (Decimal("999999999999999999999999999.999999999"), "999999999999999999999999999.999999999"),
    (10**27, "1e27"),
]

VALUES = [
    *((value, value) for value in [None, True, False, 0, -(2**63), 2**63 - 1, 0.1, math.inf, "", "naïve ✓"]),
    (2**63, Decimal(2**63)),
    (-(10**27), Decimal("-1e27")),
    (Decimal("-2.5"), Decimal("-2.5")),
    (Fraction(1, 4), Decimal("0.25")),
    (timedelta(milliseconds=1500), Decimal("1.5")),
    (Status.BUSY, "BUSY"),
    (numpy.bool_(True), True),
    (numpy.int8(-3), -3),
    (numpy.uint64(2**64 - 1), Decimal(2**64 - 1)),
    (numpy.float32(0.1), 0.1),
    (numpy.float64(0.1), 0.1),
    (numpy.str_("a"), "a"),
]


@pytest.fixture
def echo(observe):
    """Gives the events that a listener gets of what `report` sends."""

    def echo(report):
        observer = observe("A")
        with Federate(observer.address, "Ear", passive=True, subscribe="*") as ear:
            with Federate(observer.address, "A") as federate:
                report(federate)
            return [message for message in ear if isinstance(message, Event)]

    return echo


def test_times_are_exact_whatever_the_decimal_context(echo):
    with decimal.localcontext(decimal.Context(prec=3, traps=[decimal.Inexact, decimal.FloatOperation])):
        events = echo(lambda federate: [federate.emit(time, "e") for time, _ in TIMES])
    assert [event.stamp.time for event in events] == [Decimal(text) for _, text in TIMES]


def test_values_come_back_equal(echo):
    (event,) = echo(lambda federate: federate.emit(0, "e", *(value for value, _ in VALUES)))
    assert event.data == tuple(back for _, back in VALUES)
    assert [type(value) for value in event.data] == [type(back) for _, back in VALUES]
    assert event.fields == {}


def test_fields_may_have_any_name(echo):
    (event,) = echo(lambda federate: federate.emit(2, "e", "first", time=1, event=2, self=3))
    fields = {"time": 1, "event": 2, "self": 3}
    assert event == Event(stamp=Stamp(2), federate="A", name="A.e", data=("first", 1, 2, 3), fields=fields)


def test_a_large_value_passes(echo):
    (event,) = echo(lambda federate: federate.emit(0, "e", "x" * (5 << 20)))
    assert len(event.data[0]) == 5 << 20


def test_a_bad_call_sends_nothing_and_the_federate_goes_on(echo):
    def report(federate):
        for time in [math.nan, math.inf, Decimal("NaN"), Decimal("1e999999999"), 10**27 + 1, 10**5000]:
            with pytest.raises(InvalidError, match="a time must be finite"):
                federate.emit(time, "e")
        for time in ["1", None, True, datetime(2000, 1, 1), numpy.timedelta64(1, "ns")]:
            with pytest.raises(InvalidError, match="a time must be an int"):
                federate.emit(time, "e")
        for value in [[1], {}, b"x", 1j, numpy.zeros(2), numpy.timedelta64(1, "ns"), 10**28, Decimal("Inf"), "\ud800"]:
            with pytest.raises(InvalidError, match="the field bad of e"):
                federate.emit(9, "e", good=1, bad=value)
        for name in ["", 7, "\ud800"]:
            with pytest.raises(InvalidError, match="a variable's name"):
                federate.set(9, name, 1)
        with pytest.raises(InvalidError, match="at most 32 MiB"):
            federate.emit(9, "e", "é" * (16 << 20))
        federate.emit(1, "e", good=2)

    assert [(event.stamp, event.fields) for event in echo(report)] == [(Stamp(1), {"good": 2})]


def test_a_record_is_sent_as_it_was(echo):
    def report(federate):
        record = Record(1).emit("a")
        federate.send(record)
        federate.send(record.emit("b"))

    assert [(event.stamp.index, event.name) for event in echo(report)] == [(0, "A.a"), (1, "A.a"), (1, "A.b")]


def test_stamps_are_ordered_and_print_as_the_observer_prints_them():
    stamps = [Stamp(1e-9), Stamp(20), Stamp(20.0, 1), Stamp(1e20)]
    assert sorted(set(stamps)) == stamps
    assert list(map(str, stamps)) == ["0.000000001", "20", "20[1]", "100000000000000000000"]


@pytest.mark.parametrize("index", [-1, 2**64, 1.0])
def test_an_index_is_an_unsigned_integer(index):
    with pytest.raises(InvalidError, match="an index"):
        Stamp(0, index)
