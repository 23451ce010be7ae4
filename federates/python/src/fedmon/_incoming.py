"""What has come and waits to be read. It is unbounded, so a federate that is busy never holds up the run."""

import copy
import dataclasses
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from . import _proto, _time
from ._decoder import Decoder
from ._errors import Error
from ._messages import CompleteBefore, Event, Grant, Message, Report


class Incoming:
    def __init__(self) -> None:
        self.joined = False
        self.earliest: _time.Stamp | None = None
        self.report: Report | None = None
        self._lock = threading.RLock()  # entered directly, for the same reason as in Outgoing
        self._changed = threading.Condition(self._lock)
        self._decoder = Decoder()
        self._messages: deque[Message] = deque()
        # Messages from before the last grant that were not part of it.
        self._put_aside: deque[Message] = deque()
        self._grant: Grant | None = None
        self._closed: Error | None = None

    def put(self, reply: _proto.ObserverMessage) -> None:
        messages = list(self._decoder.decode(reply))
        with self._lock:
            if reply.HasField("joined") and not self.joined:
                if reply.joined.HasField("earliest"):
                    self.earliest = _time.decode_stamp(reply.joined.earliest)
                self.joined = True
            for message in messages:
                self._add(message)
            self._changed.notify_all()

    def _add(self, message: Message | Grant) -> None:
        if isinstance(message, Grant):
            events = tuple(each for each in self._messages if isinstance(each, Event))
            self._put_aside.extend(each for each in self._messages if not isinstance(each, Event | CompleteBefore))
            self._messages.clear()
            self._grant = dataclasses.replace(message, events=events)
        elif isinstance(message, CompleteBefore) and self._messages and isinstance(self._messages[-1], CompleteBefore):
            self._messages[-1] = message
        else:
            if isinstance(message, Report):
                self.report = message
            self._messages.append(message)

    def close(self, why: Error) -> None:
        """Nothing more comes, and a wait for more raises `why`. Only the first call counts."""
        with self._lock:
            self._closed = self._closed or why
            self._changed.notify_all()

    def await_joined(self, timeout: float) -> bool:
        with self._lock:
            return self._wait(lambda: self.joined, timeout)

    def await_report(self, timeout: float | None) -> Report | None:
        with self._lock:
            self._wait(lambda: self.report, timeout)
            return self.report

    def take_grant(self) -> Grant:
        with self._lock:
            while self._grant is None:
                self._wait(lambda: self._grant, None)
            grant, self._grant = self._grant, None
            return grant

    def take_message(self, timeout: float | None) -> Message | None:
        with self._lock:
            if not self._wait(lambda: self._put_aside or self._messages, timeout):
                return None
            return (self._put_aside or self._messages).popleft()

    def _wait(self, ready: Callable[[], object], timeout: float | None) -> bool:
        end = math.inf if timeout is None else time.monotonic() + timeout
        while not ready():
            if self._closed is not None:
                raise copy.copy(self._closed)
            left = end - time.monotonic()
            if left <= 0:
                return False
            self._changed.wait(min(left, 0.2))  # Windows sees Ctrl-C only between waits.
        return True
