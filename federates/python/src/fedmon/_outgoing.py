"""What waits to be sent. The connection takes all of it whenever it can, so a lone record goes at once, and many go in
large batches.

A caller only appends to a list. Numbering and encoding are left to the connection's thread, where no KeyboardInterrupt
can stop them half way.
"""

import copy
import threading
from collections.abc import Iterator
from typing import TypeAlias

from . import _proto, _time
from ._errors import Error
from ._names import Names
from ._record import Record

Promise: TypeAlias = tuple[int, int]
"""A time in billionths, and an index."""

Item: TypeAlias = Record | Promise | _proto.FederateMessage

# Once this much is waiting, the federate waits too. Sizes are upper bounds, several times the truth for small records.
_FULL_BYTES = 1 << 20


class Outgoing:
    def __init__(self, join: _proto.Join, prefix: str) -> None:
        # `with` takes the lock itself. A Condition enters through Python code, where Ctrl-C could leave it locked.
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        self._items: list[Item] = [_proto.FederateMessage(join=join)]
        self._bytes = 0
        self._closed: Error | None = None
        self._names = Names(prefix)
        self._records = 0

    def put(self, item: Item, size: int = 48) -> None:
        """Waits while the buffer is full."""
        with self._lock:
            while self._bytes >= _FULL_BYTES and self._closed is None:
                self._changed.wait(0.2)  # Windows sees Ctrl-C only between waits.
            if self._closed is not None:
                raise copy.copy(self._closed)
            if not self._items:
                self._changed.notify_all()
            self._items.append(item)
            self._bytes += size

    def close(self, why: Error, last: _proto.FederateMessage | None = None) -> None:
        """From now on `put` raises `why`. It never waits, and only the first call counts."""
        with self._lock:
            self._changed.notify_all()
            if self._closed is None:
                self._closed = why
                if last is not None:
                    self._items.append(last)

    def __iter__(self) -> Iterator[_proto.FederateMessage]:
        while items := self._take():
            yield from self._messages(items)

    def _take(self) -> list[Item]:
        with self._lock:
            self._changed.wait_for(lambda: self._items or self._closed is not None)
            items, self._items, self._bytes = self._items, [], 0
            self._changed.notify_all()
            return items

    def _messages(self, items: list[Item]) -> Iterator[_proto.FederateMessage]:
        message = _proto.FederateMessage()
        promised: Promise | None = None
        for item in items:
            # A batch's promise counts after its records, so a record that it could bear on starts a new batch.
            is_bound = isinstance(item, Record) and promised is not None and (item._nanos, item._index or 0) < promised
            if message.HasField("batch") and (is_bound or isinstance(item, _proto.FederateMessage)):
                yield message
                message, promised = _proto.FederateMessage(), None
            if isinstance(item, Record):
                batch = message.batch
                if not batch.records:
                    batch.first_record = self._records
                item._encode(batch, self._names)
                self._records += 1
            elif isinstance(item, _proto.FederateMessage):
                yield item
            elif promised is None or item > promised:
                promised = item
                message.batch.promise.Clear()
                _time.encode(item[0], message.batch.promise.time)
                message.batch.promise.index = item[1]
        if message.HasField("batch"):
            yield message
