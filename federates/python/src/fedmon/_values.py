"""The values of variables and of events' data."""

import sys
from datetime import timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import TypeAlias

from . import _numpy, _proto, _time
from ._errors import InvalidError

Value: TypeAlias = bool | int | float | Decimal | str | None
"""What a federate receives."""

ValueLike: TypeAlias = Value | Enum | _time.TimeLike
"""What a federate can send."""

Checked: TypeAlias = tuple[str, bool | int | float | str] | None
"""The field of a Datum and its content, a decimal in billionths. Encoding it cannot fail."""


def check_text(text: object, what: str) -> str:
    if not isinstance(text, str):
        raise InvalidError(f"{what} must be a str, not {type(text).__name__}")
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError as error:
            raise InvalidError(f"{what} cannot be written in UTF-8: {error.reason}") from None
    # Not str(), which a subclass may answer with something else.
    return str.__str__(text)


def check_name(name: object, what: str) -> str:
    if text := check_text(name, what):
        return text
    raise InvalidError(f"{what} must not be empty")


def check(value: object, what: str) -> Checked:
    if value is None:
        return None
    # First, since an IntEnum is an int too.
    if isinstance(value, Enum):
        return "text", check_text(value.name, f"the name of {what}")
    if isinstance(value, str):
        return "text", check_text(value, what)
    if not isinstance(value, int | float):
        value = _numpy.plain(value)
    if isinstance(value, bool):
        return "boolean", value
    if isinstance(value, float):
        return "real", value
    if isinstance(value, int) and -(2**63) <= value < 2**63:
        return "integer", value
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, int | Decimal | Fraction | timedelta):
        return "decimal", _time.to_nanos(value, what)
    raise InvalidError(f"{what} must be None, a bool, a number, a str or an Enum, not {type(value).__name__}")


def most_bytes(name: str, value: Checked) -> int:
    """No less than a datum and the declaration of its name take on the wire."""
    text = value[1] if value is not None and isinstance(value[1], str) else ""
    return 48 + len(name.encode()) + len(text.encode())


def encode(value: Checked, into: _proto.Datum) -> None:
    if value is not None:
        field, content = value
        if field == "decimal":
            _time.encode(int(content), into.decimal)
        else:
            setattr(into, field, content)


def decode(datum: _proto.Datum) -> Value:
    field = datum.WhichOneof("value")
    if field == "decimal":
        return _time.decode(datum.decimal)
    value: Value = getattr(datum, field) if field else None
    return value
