"""A frame means what its file does."""

import math
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fedmon


def assert_steps(trace, *steps, **options):
    """The trace has one step for each formula, at which that is true."""
    formula = " and next (".join(steps) + ")" * (len(steps) - 1)
    result = fedmon.check(f"assert it: {formula}", trace, **options)
    assert (result["it"].verdict, result.steps) == ("satisfied", len(steps)), result


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_plain_columns(make):
    frame = make({"time": [0.1, 0.3], "n": [1, 2**62], "on": [True, False], "tag": ["7.10", "b"]})
    assert_steps(frame, 'time == 0.1 and n == 1 and on and tag == "7.10"', f"time == 0.3 and n == {2**62} and not on")


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas])
def test_a_frame_has_the_result_of_its_csv(convert, tmp_path):
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "when": pd.date_range("2030-03-31 01:55", periods=500, freq="1500ms", tz="Europe/Berlin"),
            "x": np.where(random.random(500) < 0.2, np.nan, random.random(500)),
            "mode": pd.Categorical(random.choice(["IDLE", "BUSY", None], 500)),
            "n": pd.array(random.choice([1, 2, None], 500), dtype="Int64"),
        }
    )
    frame.to_csv(tmp_path / "run.csv", index=False)
    spec = """assert a: always (mode == BUSY -> eventually[0, 3s] x > 0.5)
              assert b: always (n == 1 -> x < 0.9)
              assert dense c: never historically[0, 4s] x > 0.6"""
    result = fedmon.check(spec, convert(frame), time_column="when")
    assert result.to_dict() == fedmon.check(spec, tmp_path / "run.csv", time_column="when").to_dict()
    assert all(each.violation_count > 5 for each in result)


def test_a_missing_cell_keeps_the_value_and_nan_in_polars_unsets_it():
    columns = {"time": [0, 1, 2], "x": [5.0, None, math.nan]}
    assert_steps(pd.DataFrame(columns), "x == 5", "x == 5", "x == 5")
    assert_steps(pl.DataFrame(columns), "x == 5", "x == 5", "not x == 5")


@pytest.mark.parametrize(
    "index",
    [
        pd.to_datetime(["1970-01-01 00:00:02", "1970-01-01 00:01:30"]),
        pd.to_datetime(["1970-01-01 01:00:02+01:00", "1970-01-01 01:01:30+01:00"]),
        pd.to_timedelta([2, 90], unit="s"),
        pd.Index([2.0, 90.0]),
        pd.Index([2, 90], name="time"),
    ],
)
def test_an_index_can_be_the_time(index):
    assert_steps(pd.DataFrame({"x": [1, 2]}, index=index), "time == 2 and x == 1", "time == 90 and x == 2")


def test_row_numbers_are_no_time_unless_that_is_asked_for():
    frame = pd.DataFrame({"x": [1, 2, 3]}).iloc[[0, 2]]
    with pytest.raises(fedmon.RunError, match="`time_column=` or `untimed=`"):
        fedmon.check("assert it: always x > 0", frame)
    assert_steps(frame, "time == 0 and x == 1", "time == 1 and x == 3", untimed=True)


def test_other_types_and_nested_cells_also_in_slices_and_chunks():
    table = pa.table(
        {
            "time": [-1, 0, 1],
            "single": pa.array([9, 0.1, 0.2], pa.float32()),
            "huge": pa.array([9, 2**64 - 1, 0], pa.uint64()),
            "exact": [Decimal(9), Decimal("0.10"), None],
            "day": [date(1999, 1, 1), date(1970, 1, 2), None],
            "span": [timedelta(9), timedelta(milliseconds=1500), None],
            "at": [{"x": 9}, {"x": 1}, {"x": None}],
            "a": [[9], [1, 2], [3]],
        }
    )
    steps = [
        f"single == 0.1 and huge == {2**64 - 1} and exact == 0.1 and day == 86400 and span == 1.5"
        " and `at.x` == 1 and a[1] == 2",
        "single == 0.2 and not `at.x` == 1 and a[0] == 3 and not a[1] == 2 and a.length == 1",
    ]
    for frame in [table.slice(1), pa.concat_tables([table.slice(1, 1), table.slice(2)]), pl.from_arrow(table)[1:]]:
        assert_steps(frame, *steps)


def test_a_type_that_is_not_read_is_named():
    with pytest.raises(fedmon.RunError, match="the column `blob` has the type Binary"):
        fedmon.check("assert it: always blob == 1", pa.table({"time": [0], "blob": [b"a"]}))


def test_rows_of_entities_are_sorted_by_time():
    frame = pd.DataFrame({"time": [0, 2, 1, 3], "id": ["a", "a", "b", "b"], "v": [1, 2, 5, 4]})
    result = fedmon.check("assert it: forall b in Bus: always b.v < 5", frame, key={"Bus": "id"})
    first = result["it"].violations[0]
    assert (first.trigger.time, first.binding) == (1, {"b": "b"})


def test_a_unit_in_a_title_converts_bounds():
    frame = pl.DataFrame({"time [ms]": [0, 200], "ask": [True, False], "reply": [False, True]})
    assert [fedmon.check(f"assert it: ask leadsto[0, {ms}ms] reply", frame).ok for ms in (150, 250)] == [False, True]


def test_frames_are_merged_by_time():
    first, second = pd.DataFrame({"time": [0, 2], "x": [1, 3]}), pl.DataFrame({"time": [1], "y": [2]})
    assert_steps([first, second], "x == 1", "x == 1 and y == 2", "x == 3")


def test_pandas_works_without_pyarrow_and_with_mixed_columns(python):
    assert_steps(pd.DataFrame({"time": [0, 1], "x": [1, "high"]}), "x == 1", 'x == "high"')
    code = """import sys; sys.modules["pyarrow"] = None
import fedmon, pandas
print(fedmon.check("assert it: always x < 2", pandas.DataFrame({"time": [0, 1], "x": [1, 2]}))["it"].verdict)"""
    assert python("-c", code).communicate() == ("violated\n", "")


def test_an_empty_frame_never_passes():
    assert not fedmon.check("assert it: always x > 0", pd.DataFrame({"time": [], "x": []})).ok


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"Date": ["1970-01-01", "1970-01-02"], "Time": ["00:00:00", "00:00:00"]}),
        pl.DataFrame({"Date": [date(1970, 1, 1), date(1970, 1, 2)], "Time": [time(0), time(0)], "note": [None, None]}),
        pd.DataFrame({"time": pd.period_range("1970-01-01", periods=2, freq="D")}),
        pd.DataFrame({"Time": [0, 86400]}, index=[0.1, 0.2]),
        pd.Series([1, 2], name="x", index=[date(1970, 1, 1), date(1970, 1, 2)]),
    ],
)
def test_the_time_is_found_as_it_comes(frame):
    assert_steps(frame, "time == 0", "time == 86400")


def test_a_clock_passes_midnight_and_a_duration_is_not_guessed_to_be_the_time():
    assert_steps(pl.DataFrame({"time": [time(23), time(1)]}), "time == 82800", "time == 90000")
    with pytest.raises(fedmon.Error, match="no `time`"):
        fedmon.check("assert it: true", pd.DataFrame({"lag": pd.to_timedelta([1], unit="s")}))


def test_enums_and_small_decimals_are_alike_in_frames_and_records():
    class Mode(str, Enum):
        BUSY = "b"

    records = [{"time": 0, "mode": Mode.BUSY, "x": Decimal("1e-12")}]
    for trace in records, pd.DataFrame(records, dtype=object):
        assert_steps(trace, "mode == BUSY and x > 0")


def test_a_callback_that_raises_is_still_told_of_every_violation():
    told = []

    def tell(violation):
        told.append(violation.assertion)
        raise KeyError

    with pytest.raises(KeyError):
        fedmon.Monitor("assert a: never x > 5 assert b: never x > 6", on_violation=tell).set(0, "x", 9)
    assert told == ["a", "b"]


@pytest.mark.parametrize("last_time", [2000, 5, None])
def test_a_long_frame_is_judged_row_for_row_up_to_a_bad_one(last_time):
    rows = range(2999)
    columns = {
        "time": [row // 2 for row in rows] + [last_time],
        "x": [None if row % 5 == 4 else row % 7 for row in rows] + [0],
        "event": ["go" if row % 3 == 0 else None for row in rows] + [None],
    }
    frame = pa.concat_tables([pa.table(columns).slice(0, 1700), pa.table(columns).slice(1700)])
    # An empty cell keeps the value before it.
    expected = sum(row % 3 == 0 and (row - (row % 5 == 4)) % 7 == 6 for row in rows)
    if last_time == 2000:
        result = fedmon.check("assert it: never (go and x == 6)", frame)
        assert (result.steps, result["it"].violation_count) == (3000, expected)
    else:
        with pytest.raises(fedmon.RunError, match=":3000: "):
            fedmon.check("assert it: never (go and x == 6)", frame)
