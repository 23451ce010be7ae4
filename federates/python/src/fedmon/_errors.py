"""What can go wrong."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """The base of all that this package raises."""

    # Tracebacks and pickles should give the public name.
    __module__ = "fedmon"


class UnreachableError(Error):
    """No observer answered at the address."""

    __module__ = "fedmon"


class RefusedError(Error):
    """The observer turned the federate away, as when its time went back. An earlier call may be the cause."""

    __module__ = "fedmon"


class NameTakenError(RefusedError):
    """Another federate has the name."""

    __module__ = "fedmon"


class DeniedError(RefusedError):
    """The token is missing, wrong, or for another name."""

    __module__ = "fedmon"


class DisconnectedError(Error):
    """The observer is gone, or the federate has left."""

    __module__ = "fedmon"


class InvalidError(Error, ValueError):
    """An argument is refused. The call has had no effect, and the federate or the monitor can go on."""

    __module__ = "fedmon"


class SpecError(Error, ValueError):
    """Assertions or a model have faults. The message shows each with its line and a caret; the place is the first's."""

    __module__ = "fedmon"

    def __init__(self, message: str, file: str, line: int, column: int) -> None:
        super().__init__(message, file, line, column)
        self.file, self.line, self.column = file, line, column

    def __str__(self) -> str:
        return str(self.args[0])


class RunError(Error, ValueError):
    """A trace cannot be read to its end, or a model fails. `result` has the verdicts up to there, if there are any."""

    __module__ = "fedmon"

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class NoEngineError(Error, ImportError):
    """Only the client is installed."""

    __module__ = "fedmon"
