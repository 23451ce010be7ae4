"""The examples, and the code in the manual, do what they say."""

import re
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[1]
EXAMPLES = PROJECT / "examples"
MANUAL = PROJECT.parents[1] / "docs/python-client.md"


def output(program):
    out, errors = program.communicate()
    assert (program.returncode, errors) == (0, "")
    return out


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def assert_all_hold(observer):
    result = observer.result()
    assert (result["status"], result["warnings"]) == (0, [])
    assert not any(each["vacuous"] for each in result["assertions"])


def test_radar(observe, python):
    observer = observe("Radar", (EXAMPLES / "radar.tl").read_text())
    output(python(EXAMPLES / "radar.py", observer.address))
    assert_all_hold(observer)


def test_feedback(observe, python):
    observer = observe("Tank,Valve", (EXAMPLES / "feedback.tl").read_text())
    tank, valve = (python(EXAMPLES / "feedback.py", observer.address, name) for name in ["Tank", "Valve"])
    assert output(tank).splitlines()[:2] == ["2[1]: draining from 80", "6[1]: filling from 20"]
    output(valve)
    assert_all_hold(observer)


@pytest.mark.parametrize(("berths", "verdict"), [("2", "holds"), ("1", "violated")])
def test_harbour_is_watched_and_not_changed(observe, python, berths, verdict):
    observer = observe("Harbour", (EXAMPLES / "harbour.tl").read_text(), "--time-unit", "1h")
    watched = output(python(EXAMPLES / "harbour.py", observer.address, berths))
    assert observer.result()["verdicts"] == {"short_wait": verdict, "turnaround": "holds"}
    model = re.sub(r".*# added\n", "", (EXAMPLES / "harbour.py").read_text())
    assert output(python("-c", model, "", berths)) == watched


def test_the_manual_shows_the_lines_that_watch_the_harbour():
    (diff,) = blocks(MANUAL, "diff")
    added = re.findall(r"(.*)  # added", (EXAMPLES / "harbour.py").read_text())
    assert re.findall(r"^\+(.*)", diff, re.MULTILINE) == added


def test_the_federates_of_the_manual_run_together(observe, python):
    observer = observe("Radar,Battery,Display", *blocks(MANUAL, "tl"))
    programs = [python("-c", code.replace("127.0.0.1:7411", observer.address)) for code in blocks(MANUAL, "python")]
    *_, display = map(output, programs)
    assert display.splitlines() == [
        "12 Radar.detect {'id': 7}",
        "12.5 Radar.track {'id': 7}",
        "12.5 Battery.fire {'id': 7}",
        "17.5 Battery.ready {}",
        "{'tracked': 'holds'}",
    ]
    assert_all_hold(observer)


@pytest.mark.parametrize("page", [MANUAL, PROJECT / "README.md"], ids=["manual", "readme"])
def test_the_first_federate_runs_alone(observe, python, page):
    observer = observe("Radar", "assert seen: eventually Radar.track(id: 7)")
    first = next(code for code in blocks(page, "python") if "Federate" in code)
    output(python("-c", first.replace("127.0.0.1:7411", observer.address)))
    assert_all_hold(observer)
