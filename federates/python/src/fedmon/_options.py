"""The command's options as keywords. The engine reads them as flags, so they mean just what they do there."""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import TypeAlias, TypedDict

PathLike: TypeAlias = str | os.PathLike[str]
Duration: TypeAlias = str | float | timedelta
"""Such as `"500ms"`."""


class _Unit(TypedDict, total=False):
    time_unit: str | timedelta


class ReadOptions(_Unit, total=False):
    format: str
    time_column: str
    time_format: str
    untimed: bool
    key: str | Mapping[str, str] | Iterable[str]
    text: str | Iterable[str]
    decimal_mark: str
    pattern: str | Iterable[str]
    encoding: str
    reorder_window: Duration
    exercise: int
    dis_timeout: Duration
    max_entities: int


class MonitorOptions(_Unit, total=False):
    scenes: bool
    allow_pending: bool
    strict: bool
    min_robustness: float
    max_violations: int
    max_bindings: int
    max_work: int
    profile: bool


class CheckOptions(ReadOptions, MonitorOptions, total=False):
    fom: PathLike | Iterable[PathLike]


class ExploreOptions(_Unit, total=False):
    classic: bool
    no_fairness: bool
    deny_passive: bool
    reduce: bool
    top: str
    set: Mapping[str, object]
    threads: int
    max_states: int
    max_memory: str | int
    timeout: Duration
    scenes: bool
    strict: bool


def to_flags(options: Mapping[str, object], known: type) -> list[str]:
    flags = []
    for keyword, given in options.items():
        if keyword not in known.__annotations__:
            raise TypeError(f"there is no option {keyword!r}; there are {', '.join(sorted(known.__annotations__))}")
        flag = "--" + keyword.replace("_", "-")
        if given is True:
            flags.append(flag)
        elif isinstance(given, Mapping):
            flags += [f"{flag}={name}={_text(value)}" for name, value in given.items()]
        elif isinstance(given, Iterable) and not isinstance(given, str):
            flags += [f"{flag}={_text(value)}" for value in given]
        elif given is not None and given is not False:
            flags.append(f"{flag}={_text(given)}")
    return flags


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        return f"{value // timedelta(microseconds=1)}us"
    if isinstance(value, bool):
        return str(value).lower()
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def with_keywords(message: str) -> str:
    """Adds how to follow the advice in a message, which is written for the command."""
    known = CheckOptions.__annotations__ | ExploreOptions.__annotations__
    named = dict.fromkeys(flag.replace("-", "_") for flag in re.findall(r"--([a-z][a-z-]*)", message))
    keywords = [f"`{keyword}=`" for keyword in named if keyword in known]
    return f"{message}\nIn Python, that is {' or '.join(keywords)}." if keywords else message
