"""The commands `check`, `explore` and `inspect` as functions. Each lets go of the GIL, and answers Ctrl-C."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from . import _inputs
from ._errors import RunError
from ._inputs import TraceLike
from ._inspection import Inspection
from ._native import require_engine
from ._options import CheckOptions, ExploreOptions, PathLike, ReadOptions, to_flags, with_keywords
from ._result import Result

if TYPE_CHECKING:
    if sys.version_info >= (3, 11):
        from typing import Unpack
    else:
        from typing_extensions import Unpack


def check(spec: PathLike, trace: TraceLike, **options: Unpack[CheckOptions]) -> Result:
    """Judges a recorded run.

    Args:
        spec: The path of a .tl file, or the text of assertions.
        trace: A path, a data frame, a list of those to merge by time, or an iterable of records as in JSON Lines.
        options: Those of `fedmon check`, such as `time_column="t"` and `key={"Bus": "vehicle_id"}`.

    Raises:
        SpecError: The assertions have faults.
        RunError: The trace cannot be read to its end.
    """
    require_engine()
    from . import _engine

    document, flags, traces = _inputs.document(spec), to_flags(options, CheckOptions), _inputs.traces(trace)
    is_frame = hasattr(trace, "__arrow_c_stream__")
    can_read_again = is_frame or not any(isinstance(own, Iterator) for own in traces) or isinstance(trace, list | tuple)

    def with_scenes() -> _engine.Report:
        again = _inputs.traces(trace) if any(isinstance(own, Iterator) for own in traces) else traces
        return _engine.check(document, again, [*flags, "--scenes"])

    report = _engine.check(document, traces, flags)
    return _unless_failed(Result(report, with_scenes if can_read_again and "--scenes" not in flags else None))


def explore(model: PathLike, spec: PathLike | None = None, **options: Unpack[ExploreOptions]) -> Result:
    """Proves assertions over every untimed behaviour of a model, or shows a run that breaks them.

    Args:
        model: The path of a .devs file, or its text.
        spec: The path of a .tl file, or the text of assertions.
        options: Those of `fedmon explore`, such as `reduce=True` and `set={"size": 8}`.

    Raises:
        SpecError: The model or the assertions have faults.
        RunError: The model has a step that cannot be taken.
    """
    require_engine()
    from . import _engine

    documents = _inputs.document(model), None if spec is None else _inputs.document(spec)
    flags = to_flags(options, ExploreOptions)

    def with_scenes() -> _engine.Report:
        return _engine.explore(*documents, [*flags, "--scenes"])

    return _unless_failed(Result(_engine.explore(*documents, flags), None if "--scenes" in flags else with_scenes))


def inspect(trace: TraceLike, **options: Unpack[ReadOptions]) -> Inspection:
    """Shows the names that a trace or an HLA object model offers to assertions. It takes what `check` does."""
    require_engine()
    from . import _engine

    found = _engine.inspect(_inputs.traces(trace), to_flags(options, ReadOptions))
    if errors := found.errors():
        raise RunError(with_keywords("\n".join(errors)))
    return Inspection(found)


def _unless_failed(result: Result) -> Result:
    if result.exit_status == 2:
        raise RunError(with_keywords("\n".join(result.to_dict().get("errors") or [str(result)])), result)
    return result
