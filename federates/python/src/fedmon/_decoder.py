"""Turns the observer's replies into the package's own classes."""

from collections.abc import Iterator

from . import _proto, _time, _values
from ._messages import Cause, CompleteBefore, Event, Grant, Judgement, Message, Report, Verdict, Violation
from ._time import decode_stamp

_CAUSES = {_proto.TimeGrant.KIND_DUE: Cause.DUE, _proto.TimeGrant.KIND_INPUT: Cause.INPUT}
_VERDICTS = {
    _proto.Verdict.KIND_VIOLATED: Verdict.VIOLATED,
    _proto.Verdict.KIND_SATISFIED: Verdict.SATISFIED,
    _proto.Verdict.KIND_HOLDS: Verdict.HOLDS,
    _proto.Verdict.KIND_PENDING: Verdict.PENDING,
}


class Decoder:
    """Keeps the names that the observer has declared."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}

    def decode(self, reply: _proto.ObserverMessage) -> Iterator[Message | Grant]:
        """Yields nothing for a kind that it does not know, since the protocol may grow."""
        match reply.WhichOneof("kind"):
            case "delivery":
                self._names.update((name.id, name.text) for name in reply.delivery.names)
                yield from map(self._event, reply.delivery.events)
                if reply.delivery.HasField("complete_before"):
                    yield CompleteBefore(stamp=decode_stamp(reply.delivery.complete_before))
            case "grant":
                cause = _CAUSES.get(reply.grant.kind, Cause.END)
                yield Grant(cause=cause, stamp=decode_stamp(reply.grant.stamp), events=())
            case "violation":
                yield _violation(reply.violation)
            case "verdict":
                yield _judgement(reply.verdict)
            case "resigned":
                verdicts = tuple(map(_judgement, reply.resigned.verdicts))
                yield Report(records=reply.resigned.records, verdicts=verdicts, incomplete=reply.resigned.incomplete)

    def _event(self, delivered: _proto.DeliveredEvent) -> Event:
        data = [(datum.name, _values.decode(datum)) for datum in delivered.event.data]
        return Event(
            stamp=decode_stamp(delivered.stamp),
            federate=self._names[delivered.federate],
            name=self._names[delivered.event.name],
            data=tuple(value for _, value in data),
            fields={self._names[name]: value for name, value in data if name},
        )


def _violation(violation: _proto.Violation) -> Violation:
    return Violation(
        assertion=violation.assertion,
        trigger=decode_stamp(violation.trigger.stamp),
        detected=decode_stamp(violation.detected.stamp),
        binding={name: _values.decode(violation.binding[name]) for name in sorted(violation.binding)},
        failed=violation.failed,
        deadline=_time.decode(violation.deadline) if violation.HasField("deadline") else None,
        count=violation.count,
    )


def _judgement(verdict: _proto.Verdict) -> Judgement:
    return Judgement(
        assertion=verdict.assertion,
        verdict=_VERDICTS.get(verdict.kind, Verdict.UNKNOWN),
        decided_at=decode_stamp(verdict.decided_at.stamp) if verdict.HasField("decided_at") else None,
    )
