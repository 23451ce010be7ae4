"""Exact simulation time. Inside the package, a time is a whole number of billionths."""

import operator
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat, SupportsIndex, TypeAlias

from . import _numpy, _proto
from ._errors import InvalidError

TimeLike: TypeAlias = SupportsFloat | timedelta
"""An int, float, Decimal, Fraction or numpy number, or a timedelta, which counts in seconds."""

_ONE = 10**9
_EXA = 10**18
_LIMIT = 10**27 * _ONE


@dataclass(frozen=True, order=True, init=False)
class Stamp:
    """A superdense time: `index` orders the steps that share a `time`."""

    time: Decimal
    index: int

    def __init__(self, time: TimeLike, index: SupportsIndex = 0) -> None:
        object.__setattr__(self, "time", to_decimal(to_nanos(time)))
        object.__setattr__(self, "index", unsigned(index, "an index"))

    def __str__(self) -> str:
        return f"{self.time:f}[{self.index}]" if self.index else f"{self.time:f}"


def unsigned(number: SupportsIndex, what: str) -> int:
    if not (hasattr(number, "__index__") and 0 <= operator.index(number) < 2**64):
        raise InvalidError(f"{what} must be an integer from 0 to 2^64 - 1")
    return operator.index(number)


def to_nanos(time: object, what: str = "a time") -> int:
    """Rounds to nine places, halves away from zero. All in integers, so the decimal context has no say."""
    if type(time) is int:
        numerator, denominator = time, 1
    else:
        numerator, denominator = _ratio(time, what)
    nanos = (2 * abs(numerator) * _ONE + denominator) // (2 * denominator)
    if nanos > _LIMIT:
        raise _out_of_range(what)
    return -nanos if numerator < 0 else nanos


def is_exact(number: Decimal | Fraction) -> bool:
    """Whether rounding to nine places would keep it, as nearly as a float does."""
    if isinstance(number, Decimal) and not number.is_finite():
        return False
    return not -(10**7) < number < 10**7 or to_decimal(to_nanos(number)) == number


def _ratio(time: object, what: str) -> tuple[int, int]:
    if type(time) is not float:
        time = _numpy.plain(time)
    if isinstance(time, float):
        time = Decimal(float.__repr__(time))
    if isinstance(time, Decimal):
        if not time.is_finite() or (time and time.adjusted() > 27):
            raise _out_of_range(what)
        # The ratio of 1e-999999999 would take for ever.
        return time.as_integer_ratio() if time.adjusted() >= -10 else (0, 1)
    if isinstance(time, int | Fraction) and not isinstance(time, bool):
        return time.as_integer_ratio()
    if isinstance(time, timedelta):
        return time // timedelta(microseconds=1), 10**6
    raise InvalidError(f"{what} must be an int, float, Decimal, Fraction or timedelta, not {type(time).__name__}")


def _out_of_range(what: str) -> InvalidError:
    return InvalidError(f"{what} must be finite and within 10^27 of zero")


def to_decimal(nanos: int) -> Decimal:
    whole, fraction = divmod(abs(nanos), _ONE)
    return Decimal(f"{'-' if nanos < 0 else ''}{whole}.{fraction:09}".rstrip("0"))


def split(when: TimeLike | Stamp) -> tuple[int, int | None]:
    """The time in billionths, and the index if there is one."""
    return (to_nanos(when.time), when.index) if isinstance(when, Stamp) else (to_nanos(when), None)


def encode(nanos: int, into: _proto.Decimal) -> None:
    whole, into.nanos = divmod(nanos, _ONE)
    if abs(whole) >= _EXA:
        into.exa, whole = divmod(whole, _EXA)
    into.whole = whole


def decode(decimal: _proto.Decimal) -> Decimal:
    return to_decimal((decimal.exa * _EXA + decimal.whole) * _ONE + decimal.nanos)


def decode_stamp(stamp: _proto.Stamp) -> Stamp:
    return Stamp(decode(stamp.time), stamp.index)
