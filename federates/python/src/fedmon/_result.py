"""The verdicts on a run or a model."""

from __future__ import annotations

import html
import importlib
import json
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ._errors import Error
from ._messages import Violation
from ._options import PathLike
from ._time import Stamp
from ._values import Value

if TYPE_CHECKING:
    from . import _engine


@dataclass(frozen=True, kw_only=True)
class AssertionResult:
    """What became of one assertion."""

    name: str
    description: str | None
    formula: str
    verdict: str
    """`violated`, `satisfied`, `holds`, `pending` or `unknown`. Each equals its member of `Verdict`."""
    vacuous: bool
    """It was never put to the test."""
    decided_at: Stamp | None
    violation_count: int
    violations: tuple[Violation, ...]
    """The first `max_violations`."""
    pending_count: int
    robustness: float | None
    """The margin of a dense assertion."""


class Result:
    """It prints as the command's summary, and is true if it is `ok`. `result["NAME"]` is one assertion's."""

    __module__ = "fedmon"

    def __init__(self, report: _engine.Report, with_scenes: Callable[[], _engine.Report] | None = None) -> None:
        self._report, self._with_scenes = report, with_scenes

    @property
    def exit_status(self) -> int:
        """The command's: 0 if all hold, 1 if one is violated, and 3 if that is left open."""
        return self._report.status()

    @property
    def ok(self) -> bool:
        """Nothing is violated, pending or unknown, and the whole run was seen."""
        return self.exit_status == 0

    @property
    def steps(self) -> int:
        return int(self._exact.get("steps", 0))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._exact.get("warnings", ()))

    @cached_property
    def assertions(self) -> Mapping[str, AssertionResult]:
        return {entry["name"]: _assertion(entry) for entry in self._exact["assertions"]}

    def __getitem__(self, name: str) -> AssertionResult:
        if name not in self.assertions:
            raise KeyError(f"there is no assertion {name!r}; there are {', '.join(self.assertions)}")
        return self.assertions[name]

    def __contains__(self, name: object) -> bool:
        return name in self.assertions

    def __iter__(self) -> Iterator[AssertionResult]:
        return iter(self.assertions.values())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join([*(f"warning: {warning}" for warning in self.warnings), self._report.text().rstrip()])

    def assert_ok(self) -> None:
        """Fails a test with the summary, unless the result is `ok`."""
        __tracebackhide__ = True
        if not self.ok:
            raise AssertionError(f"the assertions do not all hold\n\n{self}")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        return dict(json.loads(self._report.json()))

    def violations(self, library: Literal["pandas", "polars"] = "pandas") -> Any:
        """A DataFrame with a row for each listed violation, and a column for each quantified variable."""
        rows = []
        for assertion in self:
            if "states" in self._exact and assertion.violation_count:
                warnings.warn(f"{assertion.name} has a counterexample, which is in to_dict()", stacklevel=2)
            elif (listed := len(assertion.violations)) < assertion.violation_count:
                count = f"{listed} of the {assertion.violation_count} violations of {assertion.name}"
                warnings.warn(f"only {count} are listed; raise max_violations for more", stacklevel=2)
            for own in assertion.violations:
                start, end = own.period or (None, None)
                times = own.trigger.time, own.detected.time, own.deadline
                row = (
                    own.assertion,
                    *(None if time is None else float(time) for time in times),
                    start,
                    end,
                    own.failed,
                )
                rows.append((row, own.binding))
        return _frame(library, ("assertion", "trigger", "detected", "deadline", "start", "end", "failed"), rows)

    def margins(self, library: Literal["pandas", "polars"] = "pandas") -> Any:
        """A DataFrame with a row for each dense assertion: its margin, and the time and the atom that set it."""
        rows = []
        for entry in self._exact["assertions"]:
            if entry.get("robustness") is not None:
                cause = entry.get("robustness_from") or {}
                time = None if cause.get("time") is None else float(cause["time"])
                row = entry["name"], float(entry["robustness"]), time, cause.get("atom")
                rows.append((row, _binding(cause.get("binding") or {})))
        return _frame(library, ("assertion", "robustness", "time", "atom"), rows)

    def to_html(self) -> str:
        """The report, as one page that works offline. For its charts, the run is judged once more."""
        return self._page.html()

    def write_html(self, path: PathLike) -> None:
        Path(path).write_bytes(self.to_html().encode())

    def write_junit(self, path: PathLike) -> None:
        Path(path).write_bytes(self._report.junit().encode())

    def write_json(self, path: PathLike) -> None:
        Path(path).write_bytes(self._report.json().encode())

    def _repr_html_(self) -> str:
        """In a frame, so that the page and the notebook cannot touch each other."""
        style = "width: 100%; height: 40em; border: 0; resize: vertical"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.to_html())}"></iframe>'

    @cached_property
    def _exact(self) -> dict[str, Any]:
        return dict(json.loads(self._report.json(), parse_float=Decimal))

    @cached_property
    def _page(self) -> _engine.Report:
        if self._with_scenes is None:
            return self._report
        try:
            again = Result(self._with_scenes())
        except Error:
            again = None
        if again is not None and (again.steps, again.assertions) == (self.steps, self.assertions):
            return again._report
        warnings.warn("the inputs have changed since they were judged, so the report has no charts", stacklevel=4)
        return self._report


def violation(assertion: str, entry: Mapping[str, Any], count: int = 1) -> Violation:
    """From JSON whose fractions were read as decimals."""
    return Violation(
        assertion=assertion,
        trigger=_stamp(entry["trigger"]),
        detected=_stamp(entry["detected"] or entry["trigger"]),
        binding=_binding(entry["binding"]),
        failed=entry["failed"],
        deadline=None if entry["deadline"] is None else Decimal(entry["deadline"]),
        count=count,
        period=(float(entry["from"]), float(entry.get("to", "inf"))) if "from" in entry else None,
    )


def _assertion(entry: Mapping[str, Any]) -> AssertionResult:
    return AssertionResult(
        name=entry["name"],
        description=entry.get("description"),
        formula=entry["formula"],
        verdict=entry["verdict"],
        vacuous=entry.get("vacuous", False),
        decided_at=_stamp(entry["decided_at"]) if entry.get("decided_at") else None,
        violation_count=entry.get("violation_count", 0),
        violations=tuple(violation(entry["name"], own) for own in entry.get("violations", ())),
        pending_count=entry.get("pending_count", 0),
        robustness=None if entry.get("robustness") is None else float(entry["robustness"]),
    )


def _stamp(place: Mapping[str, Any]) -> Stamp:
    return Stamp(place["time"], place["index"])


def _binding(binding: Mapping[str, Any]) -> dict[str, Value]:
    return {name: float(value) if isinstance(value, Decimal) else value for name, value in binding.items()}


def _frame(library: str, titles: tuple[str, ...], rows: Sequence[tuple[Any, Mapping[str, Value]]]) -> Any:
    """Each row has its cells, and a binding."""
    columns = {title: [cells[position] for cells, _ in rows] for position, title in enumerate(titles)}
    for name in dict.fromkeys(name for _, binding in rows for name in binding):
        columns[f"binding.{name}" if name in titles else name] = [binding.get(name) for _, binding in rows]
    module = importlib.import_module(library)
    return module.DataFrame(columns, strict=False) if library == "polars" else module.DataFrame(columns)
