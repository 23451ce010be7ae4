"""What can go wrong between a federate and its observer."""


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
    """An argument cannot be sent. Nothing of the call was sent, and the federate can go on."""

    __module__ = "fedmon"
