"""Assertions, models and traces, in the forms that the engine takes."""

from __future__ import annotations

import dataclasses
import json
import os
import re
import secrets
import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from . import _numpy, _time
from ._errors import InvalidError
from ._options import PathLike

if TYPE_CHECKING:
    from ._engine import Frame


class FrameLike(Protocol):
    """A frame of pandas or Polars, or anything else with Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


TraceLike: TypeAlias = PathLike | FrameLike | Iterable[PathLike | FrameLike] | Iterable[Mapping[str, object]]
Trace: TypeAlias = "Frame | str | Iterator[bytes]"

_RECORDS_AT_A_TIME = 512
_PLAIN = frozenset((bool, int, float, str, type(None)))
_TIME_TITLE = re.compile(r"(sim_?)?time(stamp)?$|time ?[(\[]", re.IGNORECASE)
_TIME_INDEXES = "datetime64", "datetime", "date", "period", "timedelta64", "timedelta", "time", "floating"
# Python's encoder cannot write a number with all its digits, so that goes as marked text, and is unquoted after.
_MARK = secrets.token_hex(16)
_MARKED = re.compile(f'"{_MARK}([^"]*)"')


def document(given: PathLike) -> tuple[str | None, str]:
    """A path, or else text."""
    is_text = isinstance(given, str) and re.search(r'\n|\{|\b(assert|import|var|event)[\s"]', given)
    return (None, str(given)) if is_text and not os.path.isfile(given) else (os.fspath(given), "")


def traces(given: TraceLike) -> list[Trace]:
    """Several paths or frames are merged by time."""
    if (single := _single(given)) is not None:
        return [single]
    if isinstance(given, Mapping | bytes) or not isinstance(given, Iterable):
        raise InvalidError(f"a trace is a path, a data frame or an iterable of records, not {type(given).__name__}")
    rest = iter(given)
    first = next(rest, None)
    if first is None or (single := _single(first)) is None:
        return [_lines([] if first is None else [first], rest)]
    others = [_single(other) for other in rest]
    if None in others:
        raise InvalidError("only paths and data frames can be merged")
    return [single, *(other for other in others if other is not None)]


def _single(given: Any) -> Trace | None:
    from ._engine import Frame

    if isinstance(given, str | os.PathLike):
        return str(os.fspath(given))
    if (pandas := sys.modules.get("pandas")) and isinstance(given, pandas.DataFrame):
        given = _with_plain_objects(_with_index_as_columns(given), pandas)
        try:
            return Frame(given.__arrow_c_stream__())
        except (AttributeError, ImportError, NotImplementedError, OverflowError, TypeError, ValueError):
            # There is no pyarrow, or a column has objects of several types.
            return iter([given.to_csv(index=False).encode()])
    polars = sys.modules.get("polars")
    if any(library and isinstance(given, library.Series) for library in (pandas, polars)):
        return _single(given.to_frame())
    if polars and isinstance(given, polars.LazyFrame):
        given = given.collect()
    if polars and isinstance(given, polars.DataFrame):
        # Polars exports these two in ways that Arrow does not allow.
        plain = {polars.Null: polars.Float64, getattr(polars, "Int128", polars.Null): polars.Decimal(38, 0)}
        given = given.cast({name: plain[own] for name, own in given.schema.items() if own in plain})
    return Frame(given.__arrow_c_stream__()) if hasattr(given, "__arrow_c_stream__") else None


def _with_index_as_columns(frame: Any) -> Any:
    """An index with no name is the time if it is of dates, durations or reals. Other ones only number the rows."""
    frame = frame.rename(columns=lambda title: str(title))
    if frame.columns.nlevels > 1:
        frame.columns = [".".join(part for part in title if part) for title in frame.columns]
    has_time = any(_TIME_TITLE.match(title) for title in frame.columns)
    if frame.index.names == [None] and frame.index.inferred_type in _TIME_INDEXES and not has_time:
        frame = frame.rename_axis("time")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(named) if named else frame).reset_index(drop=True)


def _with_plain_objects(frame: Any, pandas: Any) -> Any:
    """Arrow would give a period's number, and has no type for an Enum. The frame is a copy."""
    for position, dtype in enumerate(frame.dtypes):
        column = frame.iloc[:, position]
        if isinstance(dtype, pandas.PeriodDtype):
            frame.isetitem(position, column.dt.to_timestamp())
        elif dtype.kind == "O" and isinstance(column.get(column.first_valid_index()), Enum):
            frame.isetitem(position, column.map(lambda own: own.name if isinstance(own, Enum) else own))
    return frame


def _lines(*parts: Iterable[Any]) -> Iterator[bytes]:
    """The records as JSON Lines."""
    encode, lines, count = json.JSONEncoder(default=_as_json).encode, [], 0
    for part in parts:
        for record in part:
            count += 1
            try:
                lines.append(encode(_with_names(record if type(record) is dict else _as_dict(record))))
            except (TypeError, ValueError) as error:
                raise InvalidError(f"record {count}: {error}") from None
            if len(lines) == _RECORDS_AT_A_TIME:
                yield _joined(lines)
                lines = []
    yield _joined(lines)


def _with_names(value: Any) -> Any:
    """The encoder would write an Enum that is a str or an int by its value."""
    if isinstance(value, dict):
        is_plain = _PLAIN.issuperset(map(type, value.values()))
        return value if is_plain else {key: _with_names(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_with_names(own) for own in value]
    return value.name if isinstance(value, Enum) else value


def _joined(lines: list[str]) -> bytes:
    return _MARKED.sub(r"\1", "".join(line + "\n" for line in lines)).encode()


def _as_dict(record: Any) -> dict[str, object]:
    if isinstance(record, Mapping):
        return dict(record)
    if hasattr(record, "_asdict"):
        return dict(record._asdict())
    if dataclasses.is_dataclass(record):
        return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    raise TypeError(f"it must be a mapping, a named tuple or a dataclass, not {type(record).__name__}")


def _as_json(value: Any) -> object:
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal | Fraction) and not _time.is_exact(value):
        return float(value)
    if isinstance(value, Decimal | Fraction | timedelta):
        return f"{_MARK}{_time.to_decimal(_time.to_nanos(value, 'a number')):f}"
    if getattr(value, "ndim", 0) > 0:
        return list(value)
    if (plain := _numpy.plain(value)) is not value:
        return plain
    if isinstance(value, Mapping) or dataclasses.is_dataclass(value):
        return _with_names(_as_dict(value))
    raise TypeError(f"a value cannot be of the type {type(value).__name__}")
