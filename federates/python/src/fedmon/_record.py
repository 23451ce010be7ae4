"""What a federate did at one time."""

from __future__ import annotations

from . import _proto, _time, _values
from ._names import Names
from ._time import Stamp, TimeLike
from ._values import Checked, ValueLike


class Record:
    """Events and new values that belong to one step, for `Federate.send`.

    With a time, it is the federate's next step at that time, and can be judged as soon as it arrives. With a `Stamp`,
    more records may follow for the same step, so it is judged after a later record, a promise or a request for time.
    """

    __slots__ = ("_bytes", "_events", "_index", "_nanos", "_variables")

    def __init__(self, time: TimeLike | Stamp, /) -> None:
        self._nanos, self._index = _time.split(time)
        self._events: list[tuple[str, list[tuple[str, Checked]]]] = []
        self._variables: list[tuple[str, Checked]] = []
        self._bytes = 48

    def emit(self, event: str, /, *data: ValueLike, **fields: ValueLike) -> Record:
        """Adds an event with its data, by position or by name, and returns the record."""
        event = _values.check_name(event, "an event's name")
        checked = [("", _values.check(value, f"datum {number} of {event}")) for number, value in enumerate(data, 1)]
        for field, value in fields.items():
            field = _values.check_name(field, "a field's name")
            checked.append((field, _values.check(value, f"the field {field} of {event}")))
        self._bytes += _values.most_bytes(event, None)
        for field, content in checked:
            self._bytes += _values.most_bytes(field, content)
        self._events.append((event, checked))
        return self

    def set(self, variable: str, value: ValueLike, /) -> Record:
        """Sets a variable, or unsets it with None, and returns the record."""
        variable = _values.check_name(variable, "a variable's name")
        checked = _values.check(value, f"the value of {variable}")
        self._bytes += _values.most_bytes(variable, checked)
        self._variables.append((variable, checked))
        return self

    def _copy(self) -> Record:
        copy = Record.__new__(Record)
        copy._nanos, copy._index, copy._bytes = self._nanos, self._index, self._bytes
        copy._events, copy._variables = self._events.copy(), self._variables.copy()
        return copy

    def _encode(self, batch: _proto.Batch, names: Names) -> None:
        record = batch.records.add()
        _time.encode(self._nanos, record.time)
        if self._index is not None:
            record.index = self._index
        for name, data in self._events:
            event = record.events.add(name=names.own(name, batch))
            for field, value in data:
                _values.encode(value, event.data.add(name=names.bare(field, batch) if field else 0))
        for name, value in self._variables:
            _values.encode(value, record.variables.add(name=names.own(name, batch)))
