"""A federate's session, over one gRPC call after another, and the thread that reads them."""

import re
import threading
import weakref
from collections.abc import Callable, Iterable
from time import monotonic, sleep

import grpc

from . import _proto
from ._credentials import Credentials
from ._errors import DeniedError, DisconnectedError, Error, InvalidError, NameTakenError, RefusedError, UnreachableError
from ._incoming import Incoming
from ._outgoing import Outgoing

MAX_MESSAGE_BYTES = 64 << 20

_RETRY_AFTER = 0.05
# How long a server that has taken the connection may take to answer.
_ANSWER_WITHIN = 15.0
# Replies are acknowledged when they weigh this much. Each weighs 4 KiB more than its length.
_ACKNOWLEDGE_AFTER = 256 << 10
_OPTIONS = [
    # A proxy that the environment names is meant for the web, and cannot reach this machine's loopback.
    ("grpc.enable_http_proxy", 0),
    # Else a new channel would inherit the growing back-off of those that failed before it.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # A federate that waits sends nothing, and would never learn that the observer's machine is gone.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_timeout_ms", 60_000),
    ("grpc.http2.max_pings_without_data", 0),
]
_ERRORS: dict[grpc.StatusCode, type[Error]] = {
    grpc.StatusCode.ALREADY_EXISTS: NameTakenError,
    grpc.StatusCode.INVALID_ARGUMENT: RefusedError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: RefusedError,
    grpc.StatusCode.UNAUTHENTICATED: DeniedError,
    grpc.StatusCode.PERMISSION_DENIED: DeniedError,
}


class Connection:
    def __init__(self, address: str, join: _proto.Join, outgoing: Outgoing, credentials: Credentials) -> None:
        self.outgoing = outgoing
        self.incoming = Incoming()
        self.cause = "the join was not answered"
        self._target, self._join = f"dns:///{address}", join
        self._tls, self._metadata = credentials._tls(), credentials._metadata()
        # Only the reader keeps the call, so that the call is freed when the reader ends. Its finalizer takes a lock
        # that gRPC's threads use. Left until Python exits, it can wait for ever on one that was stopped holding it.
        self._call: Callable[[], grpc.RpcContext | None] = lambda: None
        self._ended = threading.Event()
        self._received = 0
        # For how long the observer waits for a federate whose call has broken, and when that last happened.
        self._lost_after = 0.0
        self._broken: float | None = None
        # A daemon, since Python waits for other threads before it runs the exit handler that ends the call.
        self._reader = threading.Thread(target=self._keep_calling, name=f"fedmon {join.name}", daemon=True)
        self._reader.start()

    def _keep_calling(self) -> None:
        why: Error | None = DisconnectedError("the observer sent a reply that cannot be read")
        try:
            while (why := self._make_call()) is None and self.incoming.joined:
                self._broken = self._broken or monotonic()
                if monotonic() - self._broken >= self._lost_after or self._ended.wait(_RETRY_AFTER):
                    break
                self._join.resume.messages = self._received
        finally:
            self._end(why or DisconnectedError(f"the connection to the observer ended: {self.cause}"))

    def _make_call(self) -> Error | None:
        """Why the session is over, or None if another call may do."""
        if self._tls is None:
            channel = grpc.insecure_channel(self._target, _OPTIONS)
        else:
            channel = grpc.secure_channel(self._target, self._tls, _OPTIONS)
        try:
            federate: grpc.StreamStreamMultiCallable[bytes, bytes] = channel.stream_stream(
                "/fedmon.v1.Observer/Federate"
            )
            call = federate(self.outgoing.stream(self._join), metadata=self._metadata)
            self._call = weakref.ref(call)
            if self._ended.is_set():
                call.cancel()
            return self._read(call)
        except grpc.RpcError as error:
            # The error is the call itself, and its traceback would keep it alive in a cycle.
            error.__traceback__ = None
            self.cause = error.details() or error.code().name
            if refusal := _ERRORS.get(error.code()):
                return refusal(f"the observer refused: {self.cause}")
            if error.code() == grpc.StatusCode.ABORTED or self.incoming.report:
                return DisconnectedError(f"the connection to the observer ended: {self.cause}")
            return None
        finally:
            self.outgoing.hang_up()
            channel.close()

    def _read(self, replies: Iterable[bytes]) -> Error | None:
        weight, last = 0, None
        try:
            for encoded in replies:
                reply = _proto.ObserverMessage.FromString(encoded)
                if reply.HasField("accepted"):
                    self.outgoing.accepted(reply.accepted.messages)
                elif reply.HasField("joined"):
                    if not self.outgoing.accepted(reply.joined.accepted.messages, go_on=True):
                        return DisconnectedError("the observer has lost what it had acknowledged")
                    self._lost_after, self._broken = reply.joined.lost_after_ms / 1000, None
                    self.incoming.put(reply)
                else:
                    self._received += 1
                    weight += len(encoded) + (4 << 10)
                    if reply.HasField("resigned"):
                        last = reply
                    else:
                        self.incoming.put(reply)
                    if last or weight > _ACKNOWLEDGE_AFTER:
                        self.outgoing.acknowledge(self._received)
                        weight = 0
        finally:
            # The program may end as soon as it has this, and the observer would then wait for the acknowledgement.
            if last:
                self.incoming.put(last)
        return DisconnectedError("the run is over for this federate") if last else None

    def _end(self, why: Error) -> None:
        self._ended.set()
        self.outgoing.close(why)
        self.incoming.close(why)
        if (call := self._call()) is not None:
            call.cancel()

    def close(self) -> None:
        self._end(DisconnectedError("the federate has left"))
        self._reader.join()


def connect(
    address: str | int, join: _proto.Join, outgoing: Callable[[], Outgoing], credentials: Credentials, patience: float
) -> Connection:
    """Keeps trying, since federates and their observer are often started together, in no fixed order."""
    address = _host_and_port(address)
    end = monotonic() + patience
    while True:
        connection = Connection(address, join, outgoing(), credentials)
        try:
            if connection.incoming.await_joined(_ANSWER_WITHIN):
                return connection
            cause = f"no answer within {_ANSWER_WITHIN:g} s"
        except DisconnectedError:
            cause = connection.cause
        except BaseException:
            connection.close()
            raise
        connection.close()
        if monotonic() >= end:
            raise UnreachableError(f"cannot reach an observer at {address}: {cause}")
        sleep(_RETRY_AFTER)


def _host_and_port(address: str | int) -> str:
    parts = re.fullmatch(r"(?:http://)?(?:([\w.-]+|\[[\w:.%]+\])?:)?(\d{1,5})", str(address), re.ASCII)
    if parts is None or not 0 < int(parts[2]) < 2**16:
        raise InvalidError(f"an address is HOST:PORT or a port, not {address!r}")
    return f"{parts[1] or '127.0.0.1'}:{parts[2]}"
