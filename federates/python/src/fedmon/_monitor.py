"""The monitor inside a simulation's own loop."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

from . import _inputs, _result
from ._messages import Violation
from ._native import require_engine
from ._options import MonitorOptions, PathLike, to_flags
from ._time import TimeLike
from ._values import ValueLike

if TYPE_CHECKING:
    if sys.version_info >= (3, 11):
        from typing import Unpack
    else:
        from typing_extensions import Unpack

Data: TypeAlias = Mapping[str, ValueLike] | Sequence[ValueLike] | None
"""An event's, by name or by position."""


class Monitor:
    """Judges each step as it is given. Time must not go back. Use it from one thread at a time.

    Args:
        spec: The path of a .tl file, or the text of assertions.
        on_violation: It is called with each violation, by the call that makes that certain.
        options: Those of `fedmon check` that are not about reading. `scenes=True` gives the HTML report its charts.
    """

    __module__ = "fedmon"

    def __init__(
        self,
        spec: PathLike,
        *,
        on_violation: Callable[[Violation], object] | None = None,
        **options: Unpack[MonitorOptions],
    ) -> None:
        require_engine()
        from . import _engine

        self._on_violation = on_violation
        flags = to_flags(options, MonitorOptions)
        self._engine = _engine.Monitor(_inputs.document(spec), flags, on_violation is not None)
        if on_violation is None and type(self) is Monitor:
            # A call through Python would take a fifth of a step's time.
            vars(self).update(set=self._engine.set, step=self._engine.step)

    def set(self, time: TimeLike, variable: str, value: ValueLike, /) -> None:
        """A step in which a variable takes a new value. None unsets it."""
        if found := self._engine.set(time, variable, value):
            self._tell(found)

    def emit(self, time: TimeLike, event: str, /, *data: ValueLike, **fields: ValueLike) -> None:
        """A step with one event, whose data go by position or by name."""
        if found := self._engine.emit(time, event, data, fields):
            self._tell(found)

    def step(
        self,
        time: TimeLike,
        values: Mapping[str, ValueLike] | None = None,
        events: Mapping[str, Data] | Iterable[tuple[str, Data]] | None = None,
    ) -> None:
        """One step in which several things happen."""
        if found := self._engine.step(time, values, events):
            self._tell(found)

    def promise(self, before: TimeLike, /) -> None:
        """No step will come before this time, so earlier deadlines are missed now. With `math.inf`, all are."""
        if found := self._engine.promise(before):
            self._tell(found)

    def result(self) -> _result.Result:
        """The verdicts if the run ends here. More steps may follow."""
        return _result.Result(self._engine.result())

    def _tell(self, found: list[tuple[str, str, int]]) -> None:
        """Each is told even if the callback raises at another. The first exception is then raised."""
        errors = []
        for assertion, text, count in found:
            try:
                if self._on_violation is not None:
                    self._on_violation(_result.violation(assertion, json.loads(text, parse_float=Decimal), count))
            except Exception as error:
                errors.append(error)
        if errors:
            raise errors[0]
