"""The gRPC call, and the thread that reads it."""

import re
import threading
import weakref
from collections.abc import Iterable
from time import monotonic, sleep

import grpc

from . import _proto
from ._errors import DisconnectedError, Error, InvalidError, NameTakenError, RefusedError, UnreachableError
from ._incoming import Incoming
from ._outgoing import Outgoing

MAX_MESSAGE_BYTES = 64 << 20

_RETRY_AFTER = 0.05
# How long a server that has taken the connection may take to answer.
_ANSWER_WITHIN = 15.0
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
}


class Connection:
    def __init__(self, address: str, join: _proto.Join, prefix: str) -> None:
        self.outgoing = Outgoing(join, prefix)
        self.incoming = Incoming()
        self.cause = "the join was not answered"
        channel = grpc.insecure_channel(f"dns:///{address}", _OPTIONS)
        federate = channel.stream_stream(
            "/fedmon.v1.Observer/Federate",
            request_serializer=_proto.FederateMessage.SerializeToString,
            response_deserializer=_proto.ObserverMessage.FromString,
        )
        call = federate(iter(self.outgoing))
        # Only the reader keeps the call, so that the call is freed when the reader ends. Its finalizer takes a lock
        # that gRPC's threads use. Left until Python exits, it can wait for ever on one that was stopped holding it.
        self._call: weakref.ref[grpc.RpcContext] = weakref.ref(call)
        # A daemon, since Python waits for other threads before it runs the exit handler that ends the call.
        self._reader = threading.Thread(
            target=self._read, args=(channel, call), name=f"fedmon {join.name}", daemon=True
        )
        self._reader.start()

    def _read(self, channel: grpc.Channel, replies: Iterable[_proto.ObserverMessage]) -> None:
        why: Error = DisconnectedError("the observer sent a reply that cannot be read")
        try:
            for reply in replies:
                self.incoming.put(reply)
            why = DisconnectedError("the run is over for this federate")
        except grpc.RpcError as error:
            # The error is the call itself, and its traceback would keep it alive in a cycle.
            error.__traceback__ = None
            self.cause = error.details() or error.code().name
            if refusal := _ERRORS.get(error.code()):
                why = refusal(f"the observer refused: {self.cause}")
            else:
                why = DisconnectedError(f"the connection to the observer ended: {self.cause}")
        finally:
            self._end(why)
            channel.close()

    def _end(self, why: Error) -> None:
        self.outgoing.close(why)
        self.incoming.close(why)
        if (call := self._call()) is not None:
            call.cancel()

    def close(self) -> None:
        self._end(DisconnectedError("the federate has left"))
        self._reader.join()


def connect(address: str | int, join: _proto.Join, prefix: str, patience: float) -> Connection:
    """Keeps trying, since federates and their observer are often started together, in no fixed order."""
    address = _host_and_port(address)
    end = monotonic() + patience
    while True:
        connection = Connection(address, join, prefix)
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
