"""What a trace offers to assertions."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import _engine


class Inspection:
    """It prints as `fedmon inspect` does."""

    __module__ = "fedmon"

    def __init__(self, found: _engine.Inspection) -> None:
        self._found = found

    @property
    def starter_spec(self) -> str | None:
        """Assertions that hold on this run, to edit. None if nothing happens in it."""
        return self._found.starter_spec()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._found.warnings())

    def to_dict(self) -> dict[str, Any]:
        """What `fedmon inspect --json` writes."""
        return dict(json.loads(self._found.json()))

    def __repr__(self) -> str:
        return "\n".join([self._found.text().rstrip(), *(f"warning: {warning}" for warning in self.warnings)])
