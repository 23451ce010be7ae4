"""A member of a federation."""

from __future__ import annotations

import atexit
import contextlib
import functools
import math
import os
from collections.abc import Iterable, Iterator
from types import TracebackType
from typing import overload

from . import _proto, _time
from ._connection import MAX_MESSAGE_BYTES, connect
from ._credentials import Credentials
from ._errors import DisconnectedError, Error, InvalidError
from ._messages import Grant, Message, Report
from ._outgoing import Outgoing
from ._record import Record
from ._time import Stamp, TimeLike
from ._values import ValueLike, check_name, check_text

# A failing program must end even if the observer is holding it back.
_ABORT_WITHIN = 5.0
_MAX_REASON_CHARACTERS = 2000


class Federate:
    """Joins the observer at `HOST:PORT`, or at a port on loopback, under a name that no other federate has.

    As a context manager, it resigns at the end of the block, and aborts if an exception ends it. One that has done
    neither when the program ends aborts then. Any thread may report, but only one at a time may `advance`.

    Args:
        subscribe: Other federates' events to receive: `Radar.track`, `Radar.*` or `*`.
        peers: The run waits until these have joined. If one fails or is lost, the next grant is the end.
        setup: Such as a model's version and a seed. The observer refuses one that is not that of the others.
        passive: Only listen. The run waits for no promise of this federate.
        verdicts: Receive each violation and verdict as it becomes certain.
        bare_names: Send names as they are, without the federate's name and a dot in front.
        patience: For how many seconds to keep trying while no observer answers.
        credentials: A token and certificates; by default those that the environment names.
        buffer_bytes: How much is kept that the observer has not acknowledged, to send again if the connection breaks.
        drop_when_full: When the buffer is full, drop records and do not wait. The run is then incomplete.
    """

    def __init__(
        self,
        address: str | int,
        name: str,
        *,
        subscribe: str | Iterable[str] = (),
        peers: str | Iterable[str] = (),
        setup: str = "",
        passive: bool = False,
        verdicts: bool = False,
        bare_names: bool = False,
        patience: float = 5.0,
        credentials: Credentials | None = None,
        buffer_bytes: int = 4 << 20,
        drop_when_full: bool = False,
    ) -> None:
        join = _proto.Join(
            name=check_name(name, "a federate's name"),
            subscribe=_proto.Subscribe(events=_names(subscribe, "a subscription")),
            peers=_names(peers, "a peer's name"),
            setup=check_text(setup, "a setup"),
            passive=passive,
            verdicts=verdicts,
            session=os.urandom(16),
        )
        self._passive = passive
        self._asking = False
        self._left = False
        self._process = os.getpid()
        outgoing = functools.partial(Outgoing, "" if bare_names else f"{join.name}.", buffer_bytes, drop_when_full)
        self._connection = connect(address, join, outgoing, credentials or Credentials.from_environment(), patience)
        self._outgoing, self._incoming = self._connection.outgoing, self._connection.incoming
        atexit.register(self._at_exit)

    @property
    def earliest(self) -> Stamp | None:
        """If the federate joined late, the earliest stamp that its records may have."""
        return self._incoming.earliest

    def emit(self, time: TimeLike | Stamp, event: str, /, *data: ValueLike, **fields: ValueLike) -> None:
        """Reports an event, with its data by position or by name, as a record of its own."""
        self._put(Record(time).emit(event, *data, **fields))

    def set(self, time: TimeLike | Stamp, variable: str, value: ValueLike, /) -> None:
        """Reports a variable's new value, as a record of its own. None unsets it."""
        self._put(Record(time).set(variable, value))

    def send(self, record: Record, /) -> None:
        """Reports several things in one step. Like `emit` and `set`, it waits only if the observer is behind."""
        # It is encoded later, and the caller may add to it meanwhile.
        self._put(record._copy())

    def _put(self, record: Record) -> None:
        if self._passive:
            raise InvalidError("a passive federate cannot send records")
        if record._bytes > MAX_MESSAGE_BYTES // 2:
            raise InvalidError(f"a record may have at most {MAX_MESSAGE_BYTES >> 21} MiB")
        self._outgoing.put(record, record._bytes)

    def promise(self, before: TimeLike | Stamp, /) -> None:
        """Promises to send nothing before a time. A federate with nothing to report must, or the run waits for it."""
        nanos, index = _time.split(before)
        self._outgoing.put((nanos, index or 0))

    def subscribe(self, events: str | Iterable[str], /) -> None:
        """Like the option of that name, from the run's present on."""
        self._outgoing.put(_proto.FederateMessage(subscribe=_proto.Subscribe(events=_names(events, "a subscription"))))

    def advance(self, time: TimeLike | None = None, *, same_step: bool = False, turn: int | None = None) -> Grant:
        """Waits until `time` has come, or until a subscribed event comes sooner.

        The federate can then answer in that very step, which a promise would not allow. If the wait is interrupted,
        the request stands, and the next call returns its grant instead of making another.

        Args:
            time: None or infinity to wait for events alone. A time that has passed means the next step.
            same_step: After `Cause.DUE`, wait for the events of the same step, even if there are none. Records sent
                in between must have that step's `Stamp`.
            turn: Of the federates that give one, only the one with the lowest is due in a step, as in Classic DEVS.
        """
        request = _proto.TimeRequest(same_step=same_step, turn=None if turn is None else _time.unsigned(turn, "a turn"))
        if time is not None and time != math.inf:
            _time.encode(_time.to_nanos(time), request.time)
        if not self._asking:
            self._outgoing.put(_proto.FederateMessage(request=request))
            self._asking = True
        grant = self._incoming.take_grant()
        self._asking = False
        return grant

    @overload
    def receive(self, *, timeout: None = None) -> Message: ...

    @overload
    def receive(self, *, timeout: float) -> Message | None: ...

    def receive(self, *, timeout: float | None = None) -> Message | None:
        """The observer's next message, or None if `timeout` seconds pass without one. The last is a `Report`."""
        return self._incoming.take_message(timeout)

    def __iter__(self) -> Iterator[Message]:
        """Receives messages, up to and including the `Report`."""
        while not isinstance(message := self.receive(), Report):
            yield message
        yield message

    def resign(self, *, await_verdicts: bool = False) -> Report:
        """Leaves. When this returns, the observer has every record. Verdicts come when all others have left too."""
        return self._leave(_proto.Resign(await_verdicts=await_verdicts), None)

    def abort(self, reason: str) -> Report:
        """Leaves before the federate's work is done. The run's report gives `reason` as an error.

        If the observer has not answered in five seconds, it hangs up, counts as lost, and raises `DisconnectedError`.
        """
        # Whatever the reason holds, it must not keep the observer from hearing of the failure.
        failure = str(reason)[:_MAX_REASON_CHARACTERS].encode(errors="backslashreplace").decode()
        return self._leave(_proto.Resign(failure=failure or "it gave no reason"), _ABORT_WITHIN)

    def _leave(self, resign: _proto.Resign, timeout: float | None) -> Report:
        try:
            self._left = True
            self._outgoing.close(DisconnectedError("the federate has left"), _proto.FederateMessage(resign=resign))
            report = self._incoming.await_report(timeout)
        finally:
            self._connection.close()
            atexit.unregister(self._at_exit)
        if report is None:
            raise DisconnectedError(f"the observer did not answer within {timeout:g} s")
        return report

    def __enter__(self) -> Federate:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._left:
            return
        if error is None:
            self.resign()
        else:
            # The program's own exception matters more than a failure to report it.
            with contextlib.suppress(Error):
                self.abort(f"{type(error).__name__}: {error}".removesuffix(": "))

    def _at_exit(self) -> None:
        # A forked child inherits the handler, but must not speak for its parent.
        if os.getpid() == self._process:
            with contextlib.suppress(Error):
                self.abort("the program ended without resigning")


def _names(names: str | Iterable[str], what: str) -> list[str]:
    return [check_name(name, what) for name in ([names] if isinstance(names, str) else names)]
