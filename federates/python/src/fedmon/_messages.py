"""What the observer tells a federate. The classes take keywords only, so that they can gain fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import TypeAlias

from ._time import Stamp
from ._values import Value


@dataclass(frozen=True, kw_only=True)
class Event:
    """An event that this federate subscribed to. They come in the order of the run."""

    stamp: Stamp
    federate: str
    name: str
    """As assertions write it, such as `Radar.track`."""
    data: tuple[Value, ...]
    """All of its data, in order."""
    fields: Mapping[str, Value]
    """Those of its data that have names."""


@dataclass(frozen=True, kw_only=True)
class CompleteBefore:
    """Every subscribed event before `stamp` has come."""

    stamp: Stamp


@dataclass(frozen=True, kw_only=True)
class Violation:
    """An obligation that arose at `trigger` failed at `detected`."""

    assertion: str
    trigger: Stamp
    detected: Stamp
    binding: Mapping[str, Value]
    """The quantified variables."""
    failed: str
    """The part of the formula that failed."""
    deadline: Decimal | None
    count: int
    """Above 1 where this stands for later triggers of the same obligation too."""
    period: tuple[float, float] | None = None
    """From when to when a dense assertion is false. An observer does not tell this to its federates."""


class Verdict(str, Enum):
    """Each equals its word in a report, such as `"violated"`."""

    # Python 3.10 would otherwise format it as the word, and later versions as the member.
    def __format__(self, spec: str) -> str:
        return format(str(self), spec)

    VIOLATED = "violated"
    SATISFIED = "satisfied"
    HOLDS = "holds"
    PENDING = "pending"
    UNKNOWN = "unknown"


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """The verdict on one assertion."""

    assertion: str
    verdict: Verdict
    decided_at: Stamp | None


@dataclass(frozen=True, kw_only=True)
class Report:
    """The last message: the federate has resigned, or the run has ended."""

    records: int
    """How many the observer took from this federate."""
    verdicts: tuple[Judgement, ...]
    """Empty unless they were awaited, or the run has ended."""
    incomplete: bool
    """With the verdicts: some part of the run was lost or was bad, so they are not to be trusted."""


Message: TypeAlias = Event | CompleteBefore | Violation | Judgement | Report
"""Later releases may add kinds, so pass over those that you do not know."""


class Cause(Enum):
    """Why time was granted."""

    DUE = "due"
    """The time that was asked for has come."""
    INPUT = "input"
    """Events have come, or `same_step` was set."""
    END = "end"
    """Nothing can happen any more, or a peer is gone. The federate should resign."""


@dataclass(frozen=True, kw_only=True)
class Grant:
    """Leave to send records from `stamp` on."""

    cause: Cause
    stamp: Stamp
    events: tuple[Event, ...]
    """The subscribed events that had not been received, in the order of the run."""
