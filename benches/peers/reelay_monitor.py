"""Counts the steps of a JSON Lines file at which Reelay finds a pattern false."""

import json
import sys

import reelay  # type: ignore[import-not-found]


def main(pattern: str, path: str) -> None:
    monitor = reelay.discrete_timed_monitor(pattern=pattern, semantics="boolean", condense=False)
    with open(path, encoding="utf-8") as lines:
        records = (record | record.pop("data", {}) for record in map(json.loads, lines))
        print(sum(not monitor.update(record)["value"] for record in records), "violations")


if __name__ == "__main__":
    main(*sys.argv[1:])
