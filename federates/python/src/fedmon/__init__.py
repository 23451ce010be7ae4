"""Judge a run against temporal-logic assertions, here or in an observer.

    result = fedmon.check("assert safe: always speed <= 30", frame)
    result.assert_ok()

    with fedmon.Federate("127.0.0.1:7411", "Radar") as radar:
        radar.set(0, "status", "SCANNING")  # assertions call it Radar.status
        radar.emit(12.5, "track", id=7)
        radar.promise(60)  # nothing more before 60, so others need not wait

Only the names in `__all__` are public, and `inspect`, which `import *` must not put in the standard module's place.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._credentials import Credentials
    from ._errors import (
        DeniedError,
        DisconnectedError,
        Error,
        InvalidError,
        NameTakenError,
        NoEngineError,
        RefusedError,
        RunError,
        SpecError,
        UnreachableError,
    )
    from ._federate import Federate
    from ._inspection import Inspection
    from ._judging import check, explore
    from ._judging import inspect as inspect
    from ._messages import Cause, CompleteBefore, Event, Grant, Judgement, Message, Report, Verdict, Violation
    from ._monitor import Monitor
    from ._record import Record
    from ._result import AssertionResult, Result
    from ._time import Stamp, TimeLike
    from ._values import Value, ValueLike

__all__ = [
    "AssertionResult",
    "Cause",
    "CompleteBefore",
    "Credentials",
    "DeniedError",
    "DisconnectedError",
    "Error",
    "Event",
    "Federate",
    "Grant",
    "Inspection",
    "InvalidError",
    "Judgement",
    "Message",
    "Monitor",
    "NameTakenError",
    "NoEngineError",
    "Record",
    "RefusedError",
    "Report",
    "Result",
    "RunError",
    "SpecError",
    "Stamp",
    "TimeLike",
    "UnreachableError",
    "Value",
    "ValueLike",
    "Verdict",
    "Violation",
    "check",
    "explore",
]

# A module is loaded when it is first needed, since gRPC takes longer to load than most commands take to run.
_EXPORTS = {
    "_credentials": "Credentials",
    "_errors": "DeniedError DisconnectedError Error InvalidError NameTakenError NoEngineError RefusedError RunError "
    "SpecError UnreachableError",
    "_federate": "Federate",
    "_inspection": "Inspection",
    "_judging": "check explore inspect",
    "_messages": "Cause CompleteBefore Event Grant Judgement Message Report Verdict Violation",
    "_monitor": "Monitor",
    "_record": "Record",
    "_result": "AssertionResult Result",
    "_time": "Stamp TimeLike",
    "_values": "Value ValueLike",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names.split():
                return globals().setdefault(name, getattr(importlib.import_module(f".{module}", __name__), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "inspect"})
