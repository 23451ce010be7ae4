"""What waits to be sent or acknowledged. The connection takes all that is unsent whenever it can, so a lone record goes
at once, and many go in large batches.

A caller only appends to a list. Numbering and encoding are left to the connection's thread, where no KeyboardInterrupt
can stop them half way.
"""

import copy
import itertools
import threading
from collections import deque
from collections.abc import Iterator
from typing import TypeAlias

from . import _proto, _time
from ._errors import Error
from ._names import Names
from ._record import Record

Promise: TypeAlias = tuple[int, int]
"""A time in billionths, and an index."""

Item: TypeAlias = Record | Promise | _proto.FederateMessage

# The sizes of records that are not yet encoded are upper bounds, several times the truth for small ones.
_BATCH_BYTES = 1 << 20


class Outgoing:
    def __init__(self, prefix: str, most_bytes: int, drops: bool) -> None:
        # `with` takes the lock itself. A Condition enters through Python code, where Ctrl-C could leave it locked.
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        self._most_bytes, self._drops = most_bytes, drops
        self._items: list[Item] = []
        self._bytes = 0
        self._dropped = 0
        self._closed: Error | None = None
        self._names = Names(prefix)
        self._records = 0
        # What is encoded and not acknowledged, with the numbers of its first message and of the next to send.
        self._kept: deque[bytes] = deque()
        self._kept_bytes = self._first = self._next = 0
        # Counts the gRPC calls. Only the last gets anything, and only once it has been greeted.
        self._call = 0
        self._greeted = False
        self._received: int | None = None

    def _is_full(self) -> bool:
        return self._bytes + self._kept_bytes > self._most_bytes

    def put(self, item: Item, size: int = 48) -> None:
        """Waits while the buffer is full, unless it drops records."""
        with self._lock:
            while self._is_full() and not self._drops and self._closed is None:
                self._changed.wait(0.2)  # Windows sees Ctrl-C only between waits.
            if self._closed is not None:
                raise copy.copy(self._closed)
            if not self._items:
                self._changed.notify_all()
            if self._is_full() and isinstance(item, Record):
                self._dropped += 1
            else:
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

    def hang_up(self) -> None:
        """Ends the present call's stream."""
        with self._lock:
            self._call += 1
            self._greeted = False
            self._changed.notify_all()

    def stream(self, join: _proto.Join) -> Iterator[bytes]:
        first, call = _proto.FederateMessage(join=join).SerializeToString(), self._call
        return itertools.chain([first], iter(lambda: self._take(call), None))

    def accepted(self, messages: int, *, go_on: bool = False) -> bool:
        """The observer has so many. False if that is fewer than it once acknowledged."""
        with self._lock:
            while self._first < messages and self._kept:
                self._kept_bytes -= len(self._kept.popleft())
                self._first += 1
            if go_on:
                self._next, self._greeted = self._first, self._first == messages
            self._changed.notify_all()
            return self._greeted

    def acknowledge(self, replies: int) -> None:
        with self._lock:
            self._received = replies
            self._changed.notify_all()

    def _take(self, call: int) -> bytes | None:
        with self._lock:
            while call == self._call:
                if self._greeted and self._received is not None:
                    received, self._received = _proto.Received(messages=self._received), None
                    return _proto.FederateMessage(received=received).SerializeToString()
                if self._greeted and self._next < self._first + len(self._kept):
                    self._next += 1
                    return self._kept[self._next - 1 - self._first]
                if self._greeted and (self._items or self._dropped):
                    self._encode()
                else:
                    self._changed.wait()
            return None

    def _encode(self) -> None:
        dropped = [_proto.FederateMessage(batch=_proto.Batch(dropped=self._dropped))] if self._dropped else []
        for message in itertools.chain(dropped, self._messages(self._items)):
            self._kept.append(message.SerializeToString())
            self._kept_bytes += len(self._kept[-1])
        self._items, self._bytes, self._dropped = [], 0, 0
        self._changed.notify_all()

    def _messages(self, items: list[Item]) -> Iterator[_proto.FederateMessage]:
        message = _proto.FederateMessage()
        promised: Promise | None = None
        size = 0
        for item in items:
            # A batch's promise counts after its records, so a record that it could bear on starts a new batch.
            is_bound = isinstance(item, Record) and promised is not None and (item._nanos, item._index or 0) < promised
            if message.HasField("batch") and (
                is_bound or size > _BATCH_BYTES or isinstance(item, _proto.FederateMessage)
            ):
                yield message
                message, promised, size = _proto.FederateMessage(), None, 0
            if isinstance(item, Record):
                batch = message.batch
                if not batch.records:
                    batch.first_record = self._records
                item._encode(batch, self._names)
                self._records += 1
                size += item._bytes
            elif isinstance(item, _proto.FederateMessage):
                yield item
            elif promised is None or item > promised:
                promised = item
                message.batch.promise.Clear()
                _time.encode(item[0], message.batch.promise.time)
                message.batch.promise.index = item[1]
        if message.HasField("batch"):
            yield message
