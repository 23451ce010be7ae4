# Written by tools/generate.py from observer.proto. Do not edit.
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Decimal(_message.Message):
    __slots__ = ("whole", "nanos", "exa")
    WHOLE_FIELD_NUMBER: _ClassVar[int]
    NANOS_FIELD_NUMBER: _ClassVar[int]
    EXA_FIELD_NUMBER: _ClassVar[int]
    whole: int
    nanos: int
    exa: int
    def __init__(self, whole: _Optional[int] = ..., nanos: _Optional[int] = ..., exa: _Optional[int] = ...) -> None: ...

class Stamp(_message.Message):
    __slots__ = ("time", "index")
    TIME_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    time: Decimal
    index: int
    def __init__(self, time: _Optional[_Union[Decimal, _Mapping]] = ..., index: _Optional[int] = ...) -> None: ...

class Name(_message.Message):
    __slots__ = ("id", "text")
    ID_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    id: int
    text: str
    def __init__(self, id: _Optional[int] = ..., text: _Optional[str] = ...) -> None: ...

class Datum(_message.Message):
    __slots__ = ("name", "boolean", "integer", "real", "text", "decimal")
    NAME_FIELD_NUMBER: _ClassVar[int]
    BOOLEAN_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    DECIMAL_FIELD_NUMBER: _ClassVar[int]
    name: int
    boolean: bool
    integer: int
    real: float
    text: str
    decimal: Decimal
    def __init__(self, name: _Optional[int] = ..., boolean: _Optional[bool] = ..., integer: _Optional[int] = ..., real: _Optional[float] = ..., text: _Optional[str] = ..., decimal: _Optional[_Union[Decimal, _Mapping]] = ...) -> None: ...

class Event(_message.Message):
    __slots__ = ("name", "data")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    name: int
    data: _containers.RepeatedCompositeFieldContainer[Datum]
    def __init__(self, name: _Optional[int] = ..., data: _Optional[_Iterable[_Union[Datum, _Mapping]]] = ...) -> None: ...

class Record(_message.Message):
    __slots__ = ("time", "index", "events", "variables")
    TIME_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    VARIABLES_FIELD_NUMBER: _ClassVar[int]
    time: Decimal
    index: int
    events: _containers.RepeatedCompositeFieldContainer[Event]
    variables: _containers.RepeatedCompositeFieldContainer[Datum]
    def __init__(self, time: _Optional[_Union[Decimal, _Mapping]] = ..., index: _Optional[int] = ..., events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ..., variables: _Optional[_Iterable[_Union[Datum, _Mapping]]] = ...) -> None: ...

class FederateMessage(_message.Message):
    __slots__ = ("join", "batch", "subscribe", "resign", "request", "received")
    JOIN_FIELD_NUMBER: _ClassVar[int]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    SUBSCRIBE_FIELD_NUMBER: _ClassVar[int]
    RESIGN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    RECEIVED_FIELD_NUMBER: _ClassVar[int]
    join: Join
    batch: Batch
    subscribe: Subscribe
    resign: Resign
    request: TimeRequest
    received: Received
    def __init__(self, join: _Optional[_Union[Join, _Mapping]] = ..., batch: _Optional[_Union[Batch, _Mapping]] = ..., subscribe: _Optional[_Union[Subscribe, _Mapping]] = ..., resign: _Optional[_Union[Resign, _Mapping]] = ..., request: _Optional[_Union[TimeRequest, _Mapping]] = ..., received: _Optional[_Union[Received, _Mapping]] = ...) -> None: ...

class Join(_message.Message):
    __slots__ = ("name", "subscribe", "verdicts", "passive", "peers", "setup", "session", "resume", "repeatable", "own_names")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SUBSCRIBE_FIELD_NUMBER: _ClassVar[int]
    VERDICTS_FIELD_NUMBER: _ClassVar[int]
    PASSIVE_FIELD_NUMBER: _ClassVar[int]
    PEERS_FIELD_NUMBER: _ClassVar[int]
    SETUP_FIELD_NUMBER: _ClassVar[int]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    RESUME_FIELD_NUMBER: _ClassVar[int]
    REPEATABLE_FIELD_NUMBER: _ClassVar[int]
    OWN_NAMES_FIELD_NUMBER: _ClassVar[int]
    name: str
    subscribe: Subscribe
    verdicts: bool
    passive: bool
    peers: _containers.RepeatedScalarFieldContainer[str]
    setup: str
    session: bytes
    resume: Received
    repeatable: bool
    own_names: bool
    def __init__(self, name: _Optional[str] = ..., subscribe: _Optional[_Union[Subscribe, _Mapping]] = ..., verdicts: _Optional[bool] = ..., passive: _Optional[bool] = ..., peers: _Optional[_Iterable[str]] = ..., setup: _Optional[str] = ..., session: _Optional[bytes] = ..., resume: _Optional[_Union[Received, _Mapping]] = ..., repeatable: _Optional[bool] = ..., own_names: _Optional[bool] = ...) -> None: ...

class Received(_message.Message):
    __slots__ = ("messages",)
    MESSAGES_FIELD_NUMBER: _ClassVar[int]
    messages: int
    def __init__(self, messages: _Optional[int] = ...) -> None: ...

class Batch(_message.Message):
    __slots__ = ("names", "first_record", "records", "promise", "dropped")
    NAMES_FIELD_NUMBER: _ClassVar[int]
    FIRST_RECORD_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    PROMISE_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    names: _containers.RepeatedCompositeFieldContainer[Name]
    first_record: int
    records: _containers.RepeatedCompositeFieldContainer[Record]
    promise: Stamp
    dropped: int
    def __init__(self, names: _Optional[_Iterable[_Union[Name, _Mapping]]] = ..., first_record: _Optional[int] = ..., records: _Optional[_Iterable[_Union[Record, _Mapping]]] = ..., promise: _Optional[_Union[Stamp, _Mapping]] = ..., dropped: _Optional[int] = ...) -> None: ...

class Subscribe(_message.Message):
    __slots__ = ("events",)
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    events: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, events: _Optional[_Iterable[str]] = ...) -> None: ...

class TimeRequest(_message.Message):
    __slots__ = ("time", "same_step", "turn")
    TIME_FIELD_NUMBER: _ClassVar[int]
    SAME_STEP_FIELD_NUMBER: _ClassVar[int]
    TURN_FIELD_NUMBER: _ClassVar[int]
    time: Decimal
    same_step: bool
    turn: int
    def __init__(self, time: _Optional[_Union[Decimal, _Mapping]] = ..., same_step: _Optional[bool] = ..., turn: _Optional[int] = ...) -> None: ...

class Resign(_message.Message):
    __slots__ = ("failure", "await_verdicts", "warnings")
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    AWAIT_VERDICTS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    failure: str
    await_verdicts: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, failure: _Optional[str] = ..., await_verdicts: _Optional[bool] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class ObserverMessage(_message.Message):
    __slots__ = ("joined", "accepted", "delivery", "violation", "verdict", "resigned", "grant")
    JOINED_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    DELIVERY_FIELD_NUMBER: _ClassVar[int]
    VIOLATION_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    RESIGNED_FIELD_NUMBER: _ClassVar[int]
    GRANT_FIELD_NUMBER: _ClassVar[int]
    joined: Joined
    accepted: Accepted
    delivery: Delivery
    violation: Violation
    verdict: Verdict
    resigned: Resigned
    grant: TimeGrant
    def __init__(self, joined: _Optional[_Union[Joined, _Mapping]] = ..., accepted: _Optional[_Union[Accepted, _Mapping]] = ..., delivery: _Optional[_Union[Delivery, _Mapping]] = ..., violation: _Optional[_Union[Violation, _Mapping]] = ..., verdict: _Optional[_Union[Verdict, _Mapping]] = ..., resigned: _Optional[_Union[Resigned, _Mapping]] = ..., grant: _Optional[_Union[TimeGrant, _Mapping]] = ...) -> None: ...

class Joined(_message.Message):
    __slots__ = ("earliest", "version", "accepted", "checksum", "lost_after_ms", "time_unit")
    EARLIEST_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    CHECKSUM_FIELD_NUMBER: _ClassVar[int]
    LOST_AFTER_MS_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    earliest: Stamp
    version: str
    accepted: Accepted
    checksum: int
    lost_after_ms: int
    time_unit: Decimal
    def __init__(self, earliest: _Optional[_Union[Stamp, _Mapping]] = ..., version: _Optional[str] = ..., accepted: _Optional[_Union[Accepted, _Mapping]] = ..., checksum: _Optional[int] = ..., lost_after_ms: _Optional[int] = ..., time_unit: _Optional[_Union[Decimal, _Mapping]] = ...) -> None: ...

class Accepted(_message.Message):
    __slots__ = ("records", "messages")
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    MESSAGES_FIELD_NUMBER: _ClassVar[int]
    records: int
    messages: int
    def __init__(self, records: _Optional[int] = ..., messages: _Optional[int] = ...) -> None: ...

class Delivery(_message.Message):
    __slots__ = ("names", "events", "complete_before")
    NAMES_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_BEFORE_FIELD_NUMBER: _ClassVar[int]
    names: _containers.RepeatedCompositeFieldContainer[Name]
    events: _containers.RepeatedCompositeFieldContainer[DeliveredEvent]
    complete_before: Stamp
    def __init__(self, names: _Optional[_Iterable[_Union[Name, _Mapping]]] = ..., events: _Optional[_Iterable[_Union[DeliveredEvent, _Mapping]]] = ..., complete_before: _Optional[_Union[Stamp, _Mapping]] = ...) -> None: ...

class DeliveredEvent(_message.Message):
    __slots__ = ("stamp", "federate", "event")
    STAMP_FIELD_NUMBER: _ClassVar[int]
    FEDERATE_FIELD_NUMBER: _ClassVar[int]
    EVENT_FIELD_NUMBER: _ClassVar[int]
    stamp: Stamp
    federate: int
    event: Event
    def __init__(self, stamp: _Optional[_Union[Stamp, _Mapping]] = ..., federate: _Optional[int] = ..., event: _Optional[_Union[Event, _Mapping]] = ...) -> None: ...

class TimeGrant(_message.Message):
    __slots__ = ("kind", "stamp")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        KIND_UNSPECIFIED: _ClassVar[TimeGrant.Kind]
        KIND_DUE: _ClassVar[TimeGrant.Kind]
        KIND_INPUT: _ClassVar[TimeGrant.Kind]
        KIND_END: _ClassVar[TimeGrant.Kind]
    KIND_UNSPECIFIED: TimeGrant.Kind
    KIND_DUE: TimeGrant.Kind
    KIND_INPUT: TimeGrant.Kind
    KIND_END: TimeGrant.Kind
    KIND_FIELD_NUMBER: _ClassVar[int]
    STAMP_FIELD_NUMBER: _ClassVar[int]
    kind: TimeGrant.Kind
    stamp: Stamp
    def __init__(self, kind: _Optional[_Union[TimeGrant.Kind, str]] = ..., stamp: _Optional[_Union[Stamp, _Mapping]] = ...) -> None: ...

class Moment(_message.Message):
    __slots__ = ("step", "stamp")
    STEP_FIELD_NUMBER: _ClassVar[int]
    STAMP_FIELD_NUMBER: _ClassVar[int]
    step: int
    stamp: Stamp
    def __init__(self, step: _Optional[int] = ..., stamp: _Optional[_Union[Stamp, _Mapping]] = ...) -> None: ...

class Violation(_message.Message):
    __slots__ = ("assertion", "trigger", "detected", "binding", "failed", "deadline", "count")
    class BindingEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Datum
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Datum, _Mapping]] = ...) -> None: ...
    ASSERTION_FIELD_NUMBER: _ClassVar[int]
    TRIGGER_FIELD_NUMBER: _ClassVar[int]
    DETECTED_FIELD_NUMBER: _ClassVar[int]
    BINDING_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    assertion: str
    trigger: Moment
    detected: Moment
    binding: _containers.MessageMap[str, Datum]
    failed: str
    deadline: Decimal
    count: int
    def __init__(self, assertion: _Optional[str] = ..., trigger: _Optional[_Union[Moment, _Mapping]] = ..., detected: _Optional[_Union[Moment, _Mapping]] = ..., binding: _Optional[_Mapping[str, Datum]] = ..., failed: _Optional[str] = ..., deadline: _Optional[_Union[Decimal, _Mapping]] = ..., count: _Optional[int] = ...) -> None: ...

class Verdict(_message.Message):
    __slots__ = ("assertion", "kind", "decided_at")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        KIND_UNSPECIFIED: _ClassVar[Verdict.Kind]
        KIND_VIOLATED: _ClassVar[Verdict.Kind]
        KIND_SATISFIED: _ClassVar[Verdict.Kind]
        KIND_HOLDS: _ClassVar[Verdict.Kind]
        KIND_PENDING: _ClassVar[Verdict.Kind]
        KIND_UNKNOWN: _ClassVar[Verdict.Kind]
    KIND_UNSPECIFIED: Verdict.Kind
    KIND_VIOLATED: Verdict.Kind
    KIND_SATISFIED: Verdict.Kind
    KIND_HOLDS: Verdict.Kind
    KIND_PENDING: Verdict.Kind
    KIND_UNKNOWN: Verdict.Kind
    ASSERTION_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    DECIDED_AT_FIELD_NUMBER: _ClassVar[int]
    assertion: str
    kind: Verdict.Kind
    decided_at: Moment
    def __init__(self, assertion: _Optional[str] = ..., kind: _Optional[_Union[Verdict.Kind, str]] = ..., decided_at: _Optional[_Union[Moment, _Mapping]] = ...) -> None: ...

class Resigned(_message.Message):
    __slots__ = ("records", "verdicts", "incomplete")
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    VERDICTS_FIELD_NUMBER: _ClassVar[int]
    INCOMPLETE_FIELD_NUMBER: _ClassVar[int]
    records: int
    verdicts: _containers.RepeatedCompositeFieldContainer[Verdict]
    incomplete: bool
    def __init__(self, records: _Optional[int] = ..., verdicts: _Optional[_Iterable[_Union[Verdict, _Mapping]]] = ..., incomplete: _Optional[bool] = ...) -> None: ...
