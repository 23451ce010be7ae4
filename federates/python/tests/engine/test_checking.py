"""`check`, `explore` and `inspect`, their results and their errors."""

import pickle
import signal
import threading
from collections import namedtuple
from datetime import datetime, timezone
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import pytest

import fedmon

PROMPT = "assert prompt: forall i: always (ask(id: i) -> eventually[0, 5] reply(id: i))"
LATE = [{"time": 1, "event": "ask", "data": {"id": "<b>"}}, {"time": 7.5, "event": "reply", "data": {"id": "<b>"}}]
COUNTER = "atomic Counter(top = 3) { var n: 0..9 = 0; internal when n < top after 1 { n = n + 1 } }"


def test_the_result_is_typed():
    result = fedmon.check(PROMPT, LATE)
    assert (result.ok, bool(result), result.exit_status, result.steps) == (False, False, 1, 2)
    assert result["prompt"].verdict == "violated" == fedmon.Verdict.VIOLATED
    (violation,) = result["prompt"].violations
    assert (violation.trigger, violation.detected) == (fedmon.Stamp(1), fedmon.Stamp(7.5))
    assert (violation.deadline, violation.binding) == (6, {"i": "<b>"})
    with pytest.raises(KeyError, match="there are prompt"):
        result["promt"]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_violations_and_margins_are_frames(library):
    violations = fedmon.check(PROMPT, LATE).violations(library)
    assert [list(violations[title]) for title in ("trigger", "deadline", "i")] == [[1], [6], ["<b>"]]
    result = fedmon.check("assert dense low: always x < 10", [{"time": 0, "x": 1}, {"time": 2, "x": 7.5}, {"time": 3}])
    assert [list(result.margins(library)[title]) for title in ("robustness", "time")] == [[2.5], [2]]
    assert len(result.violations(library)) == 0


def test_a_frame_of_only_some_violations_says_so():
    result = fedmon.check("assert it: always x < 0", [{"time": time, "x": 1} for time in range(5)], max_violations=2)
    with pytest.warns(UserWarning, match="only 2 of the 5"):
        assert len(result.violations()) == 2


def test_reports_have_charts_and_keep_text_as_text(tmp_path):
    result = fedmon.check(PROMPT, LATE)
    result.write_html(tmp_path / "report.html")
    result.write_junit(tmp_path / "report.xml")
    assert '"scene"' in (tmp_path / "report.html").read_text()
    assert len(ElementTree.parse(tmp_path / "report.xml").findall(".//failure")) == 1
    assert result._repr_html_().count("<") == 2


def test_a_report_is_of_the_run_that_was_judged(tmp_path):
    (path := tmp_path / "run.csv").write_text("time,x\n0,1\n")
    result = fedmon.check("assert it: always x > 1", path)
    path.write_text("time,x\n0,2\n")
    with pytest.warns(UserWarning, match="have changed"):
        assert '"verdict":"violated"' in result.to_html()


def test_assert_ok_fails_with_the_summary():
    with pytest.raises(AssertionError, match=r"(?s)violated +prompt.*reply"):
        fedmon.check(PROMPT, LATE).assert_ok()
    with pytest.raises(AssertionError, match="sped"):
        fedmon.check("assert it: never sped > 30", [{"time": 0, "speed": 40}], strict=True).assert_ok()


def test_a_fault_in_assertions_keeps_its_line_and_caret():
    with pytest.raises(fedmon.SpecError, match=r"assert b: always \(x >\)\n.*\^") as raised:
        fedmon.check("assert a: x\nassert b: always (x >)", LATE)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.line, copy.column, str(copy)) == (2, 22, str(raised.value))


def test_bad_input_raises_and_keeps_what_was_judged():
    with pytest.raises(fedmon.RunError, match="the records:3") as raised:
        fedmon.check(PROMPT, [*LATE, {"time": 0}])
    assert raised.value.result["prompt"].verdict == "violated"
    with pytest.raises(fedmon.InvalidError, match="record 3: a value cannot be of the type object"):
        fedmon.check(PROMPT, [*LATE, {"time": 9, "x": object()}])
    with pytest.raises(fedmon.InvalidError, match=r"cannot read missing\.tl"):
        fedmon.check("missing.tl", LATE)
    with pytest.raises(TypeError, match="time_column"):
        fedmon.check(PROMPT, LATE, timecolumn="t")
    assert fedmon.check(PROMPT, [])["prompt"].verdict == "unknown"


def test_records_take_pythons_own_types():
    row = namedtuple("row", "time x mode")
    rows = [row(datetime(1970, 1, 1, 0, 1, tzinfo=timezone.utc), np.float32(0.1), fedmon.Cause.DUE)]
    assert fedmon.check("assert it: time == 60 and x == 0.1 and mode == DUE", rows).ok
    assert fedmon.check("assert it: time == 1700000000.000000001", [{"time": Decimal("1700000000.000000001")}]).ok


def test_a_generator_runs_on_the_callers_thread_and_its_exception_comes_through():
    def records():
        for time in range(5_000):
            assert threading.current_thread() is threading.main_thread()
            yield {"time": time, "x": 1}
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        fedmon.check("assert it: always x == 1", records())


def test_other_threads_run_meanwhile_and_ctrl_c_stops_it(python):
    code = """
import fedmon, threading
dials = "atomic Dial { var n: 0..99 = 0; internal after 1 { n = (n + 1) % 100 } } coupled Lock { dial[9]: Dial }"
explore = fedmon.explore
threading.Timer(0.5, print, ["running"], {"flush": True}).start()
try:
    explore(dials, classic=True, threads=1)
except KeyboardInterrupt:
    print("stopped")
"""
    program = python("-c", code, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert program.stdout.readline() == "running\n"
    program.send_signal(signal.SIGINT)
    assert program.communicate() == ("stopped\n", "")


def test_explore_takes_text_and_settings():
    verdicts = [fedmon.explore(COUNTER, "assert low: always n <= 3", set={"top": top})["low"].verdict for top in (3, 4)]
    assert verdicts == ["satisfied", "violated"]
    with pytest.raises(fedmon.RunError, match="10"):
        fedmon.explore(COUNTER, set={"top": 12})


def test_inspect_gives_assertions_that_hold():
    run = [{"time": time, "level": time % 7} for time in range(30)]
    found = fedmon.inspect(run)
    assert "level" in str(found)
    assert fedmon.check(found.starter_spec, run).ok


def test_import_star_leaves_the_standard_inspect_alone():
    names = {}
    exec("import inspect\nfrom fedmon import *", names)
    assert names["inspect"].__name__ == "inspect"
    assert names["inspect"] is not fedmon.inspect
    assert set(fedmon.__all__) < set(names)
