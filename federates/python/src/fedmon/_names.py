"""The numbers that stand for names on the wire."""

from . import _proto


class Names:
    """Declares each name in the first batch that uses it."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._ids: dict[str, int] = {}

    def own(self, name: str, batch: _proto.Batch) -> int:
        """The number of an event or a variable."""
        return self.bare(self._prefix + name, batch)

    def bare(self, name: str, batch: _proto.Batch) -> int:
        """The number of a field, which has no prefix."""
        number = self._ids.get(name)
        if number is None:
            number = self._ids[name] = len(self._ids) + 1
            batch.names.add(id=number, text=name)
        return number
