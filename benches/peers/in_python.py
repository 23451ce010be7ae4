"""Contenders that run inside Python. Each has its data in memory before its time is taken, except DuckDB."""

import csv
import importlib
import sys
import time
from collections.abc import Callable

Task = Callable[[], bool]
"""It says whether it found what it should."""


def frame(library: str) -> Task:
    check = importlib.import_module("fedmon").check
    data = importlib.import_module(library).read_csv("respond.csv")
    return lambda: bool(check("past.tl", data)["asked"].violation_count == 1)


def steps() -> list[dict[str, bool]]:
    with open("respond.csv", encoding="utf-8") as lines:
        return [{"p": row["p"] == "true", "s": row["s"] == "true"} for row in csv.DictReader(lines)]


def monitor() -> Task:
    rows, own = steps(), importlib.import_module("fedmon").Monitor("past.tl")

    def run() -> bool:
        for number, row in enumerate(rows):
            own.step(number, row)
        return bool(own.result()["asked"].violation_count == 1)

    return run


def reelay() -> Task:
    rows, library = steps(), importlib.import_module("reelay")
    own = library.discrete_timed_monitor(pattern="{s} -> once[3:10] {p}", semantics="boolean", condense=True)

    def run() -> bool:
        changes = 0
        for row in rows:
            if own.update(row):
                changes += 1
        return changes == 2

    return run


def sentil() -> Task:
    data, library = importlib.import_module("pandas").read_csv("signal.csv"), importlib.import_module("sentil")
    trace = library.Trace(data.time.astype(float).values, {"x": data.x.values})
    formula = library.Formula.parse("always ((x > 9) -> eventually[0,200] (always[0,20] (x < 0)))")
    return lambda: bool(formula.robustness_dense(trace) < 0)


def duckdb() -> Task:
    library = importlib.import_module("duckdb")
    return lambda: bool(library.sql("select max(x3) from 'wide.csv'").fetchall()[0][0] > 50)


def main(name: str) -> None:
    others = {"monitor": monitor, "reelay": reelay, "sentil": sentil, "duckdb": duckdb}
    task = others[name]() if name in others else frame(name)
    clock, processor = time.perf_counter(), time.process_time()
    is_expected = task()
    print(f"seconds: {time.perf_counter() - clock} {time.process_time() - processor}")
    print("as expected" if is_expected else "another result")


if __name__ == "__main__":
    main(*sys.argv[1:])
