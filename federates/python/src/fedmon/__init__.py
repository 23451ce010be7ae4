"""Report to a fedmon observer from a Python simulation.

    with fedmon.Federate("127.0.0.1:7411", "Radar") as radar:
        radar.set(0, "status", "SCANNING")  # assertions call it Radar.status
        radar.emit(12.5, "track", id=7)
        radar.promise(60)  # nothing more before 60, so others need not wait

Only the names in `__all__` are public.
"""

from ._credentials import Credentials
from ._errors import DeniedError, DisconnectedError, Error, InvalidError, NameTakenError, RefusedError, UnreachableError
from ._federate import Federate
from ._messages import Cause, CompleteBefore, Event, Grant, Judgement, Message, Report, Verdict, Violation
from ._record import Record
from ._time import Stamp, TimeLike
from ._values import Value, ValueLike

__all__ = [
    "Cause",
    "CompleteBefore",
    "Credentials",
    "DeniedError",
    "DisconnectedError",
    "Error",
    "Event",
    "Federate",
    "Grant",
    "InvalidError",
    "Judgement",
    "Message",
    "NameTakenError",
    "Record",
    "RefusedError",
    "Report",
    "Stamp",
    "TimeLike",
    "UnreachableError",
    "Value",
    "ValueLike",
    "Verdict",
    "Violation",
]
