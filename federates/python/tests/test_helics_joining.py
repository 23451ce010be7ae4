"""The observer's coming and going leaves a HELICS federation as it would have been."""

import json
import os
import shlex
import signal
import sys

import pytest
from helics_support import (
    SCENARIOS,
    Federation,
    await_line,
    broker_command,
    check,
    free_port,
    result_of,
    verdicts,
    violation_times,
)

DIP = "assert voltage: never Grid.voltage < 200"
SPEC = f"""{DIP}
assert shed: always (Grid.voltage < 200 -> eventually[0, 1] Load.mode == SHED)
assert phases: always (Grid.phases.length == 2 -> Grid.phases[1] == 0.5)
"""


def test_observers_take_no_place_of_a_federate_that_is_slow_to_come(start, tmp_path):
    federation = Federation(start, tmp_path, 2)
    other = federation.observe(SPEC)
    federation.join("grid")
    observer = federation.observe(SPEC, "--wait", "3s")
    await_line(observer, "of the 2 federates that it waits for")
    federation.join("load")
    federation.advance(range(1, 9))
    federation.finish()

    result = result_of(observer)
    assert verdicts(result) == {"voltage": "violated", "shed": "holds", "phases": "holds"}
    assert (violation_times(result), result["steps"], result["warnings"]) == ([2, 7], 8, [])
    assert result_of(other) == result


def test_an_observer_under_a_lower_broker_sees_all_and_lets_both_end(start, tmp_path):
    root = Federation(start, tmp_path, 2)
    lower = Federation(start, tmp_path, 1, f"--broker_address=tcp://{root.address}")
    observer = lower.observe(SPEC)
    lower.join("grid")
    root.join("load")
    root.federates += lower.federates
    root.advance(range(1, 9))
    root.finish()
    assert verdicts(result_of(observer)) == {"voltage": "violated", "shed": "holds", "phases": "holds"}


def test_a_broker_may_count_the_observer(start, tmp_path):
    federation = Federation(start, tmp_path, 2, "--maxfederates=2")
    observer = federation.observe(DIP, "--helics-counted")
    federation.join("grid")
    federation.advance([1, 2])
    federation.finish()
    assert violation_times(result_of(observer)) == [2]


@pytest.mark.parametrize(
    ("of_broker", "own", "cause"),
    [(["--globaltime"], [], "global time"), ([], ["--as", "Grid"], "a federate named Grid")],
)
def test_an_observer_that_cannot_take_part_lets_the_run_start(start, tmp_path, of_broker, own, cause):
    federation = Federation(start, tmp_path, 1, *of_broker)
    observer = federation.observe(DIP, *own)
    federation.join("grid")
    federation.advance([1, 2])
    federation.finish()
    assert cause in " ".join(result_of(observer)["errors"])
    assert observer.returncode == 2


def test_a_broker_with_a_maximum_is_refused_and_unharmed(start, tmp_path):
    federation = Federation(start, tmp_path, 1, "--maxfederates=1")
    observer = federation.start_observer(DIP)
    assert "could take a federate's place" in observer.communicate()[1]
    federation.join("grid")
    federation.advance([1, 2])
    federation.finish()


def test_a_mistyped_name_holds_nobody_up(start, tmp_path):
    federation = Federation(start, tmp_path, 1, "--error_on_unmatched")
    observer = federation.observe("assert voltage: never Grid.voltag < 200", "--wait", "1h")
    federation.join("grid")
    federation.advance([1, 2])
    federation.finish()
    assert "no publication gives `Grid.voltag`; the nearest is `Grid.voltage`" in result_of(observer)["warnings"]


@pytest.mark.parametrize("steps_before", [0, 2])
def test_the_federation_outlives_an_observer_that_is_killed(start, tmp_path, steps_before):
    federation = Federation(start, tmp_path, 2)
    observer = federation.observe("assert second: never Client.port.sent(data.id: 1)")
    if steps_before:
        federation.join("client", "server")
        federation.advance(range(1, steps_before + 1))
        await_line(observer, "second")
    observer.kill()
    observer.wait()
    if not steps_before:
        federation.join("client", "server")
    federation.advance(range(steps_before + 1, 9))
    federation.finish()
    assert "dropping message send_for_filter" not in federation.broker.stdout.read()


@pytest.mark.parametrize("stays", [True, False])
def test_a_late_observer_needs_no_dynamic_broker_and_names_the_unseen_stretch(start, tmp_path, stays):
    federation = Federation(start, tmp_path, 2)
    federation.join("grid", "load")
    federation.advance(range(1, 5))
    # Standard output must stay JSON whatever HELICS logs.
    observer = federation.start_observer(SPEC, "--helics-options=--loglevel=debug")
    await_line(observer, "with 3 publications")
    federation.advance(range(5, 11))
    if not stays:
        await_line(observer, "voltage")
        observer.send_signal(signal.SIGINT)
        result = result_of(observer)
    federation.advance(range(11, 14))
    federation.finish()

    if stays:
        result = result_of(observer)
    assert verdicts(result) == {"voltage": "violated", "shed": "holds", "phases": "holds"}
    assert (violation_times(result), result["unseen"]) == ([7], [{"from": None, "to": 4}])
    assert result["complete"]
    assert not result["assertions"][2]["vacuous"]
    assert "joined a running federation" in " ".join(result["warnings"])


def test_a_late_join_fails_a_strict_run(start, tmp_path):
    federation = Federation(start, tmp_path, 1)
    federation.join("grid")
    federation.advance([1, 2])
    observer = federation.observe(DIP, "--strict")
    federation.advance([3, 4])
    federation.finish()
    assert verdicts(result_of(observer)) == {"voltage": "holds"}
    assert observer.returncode != 0


def test_a_restarted_observer_goes_on_from_its_journal_and_names_what_it_missed(start, tmp_path):
    journal = tmp_path / "run.journal"
    federation = Federation(start, tmp_path, 1)
    observer = federation.observe(DIP, "--journal", journal)
    federation.join("grid")
    federation.advance([1, 2, 3])
    while check(federation.spec, journal)["assertions"][0]["verdict"] != "violated":
        pass
    observer.kill()
    observer.wait()
    federation.advance(range(4, 9))
    observer = federation.observe(DIP, "--journal", journal)
    federation.advance(range(9, 51))
    federation.finish()

    result = result_of(observer)
    assert violation_times(result) == [2, 50]
    assert "dropping message pub" not in federation.broker.stdout.read()
    assert ["restarted, and missed" in gap for gap in result["gaps"]] == [True]
    assert check(federation.spec, journal) == result


def run(start, folder, *scenarios):
    port = free_port()
    commands = {name: [sys.executable, str(SCENARIOS), name, f"127.0.0.1:{port}"] for name in scenarios}
    commands["broker"] = broker_command(port, len(scenarios))
    federates = [{"name": name, "directory": ".", "exec": shlex.join(words)} for name, words in commands.items()]
    (folder / "runner.json").write_text(json.dumps({"name": "test", "federates": federates}))
    (folder / "spec.tl").write_text("assert first: count == -1")
    options = ["--helics-run", folder / "runner.json", "--json", "-"]
    return start(os.environ["FEDMON"], "observe", folder / "spec.tl", *options)


def test_a_runner_files_federation_is_seen_from_its_first_value(start, tmp_path):
    observer = run(start, tmp_path, "counter", "solver")
    result = result_of(observer)
    assert (verdicts(result), result["steps"], observer.returncode) == ({"first": "satisfied"}, 1 + 2 * 301, 0)


def test_a_program_of_a_runner_file_that_fails_ends_the_run_with_an_error(start, tmp_path):
    observer = run(start, tmp_path, "counter", "crash")
    assert result_of(observer)["errors"] == [f"crash failed (exit status: 3); see {tmp_path / 'crash.log'}"]
    assert observer.returncode == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"federates": [{"name": "a"}]}', "missing field `exec` at line 1"),
        ('{"federates": [{"name": "a", "exec": "\'x"}]}', "a: `'x` has a quotation mark that is not closed"),
        ('{"federates": [{"name": "a", "exec": "no-such-program"}]}', "a: cannot start no-such-program"),
    ],
)
def test_a_bad_runner_file_is_an_error_that_names_the_place(start, tmp_path, text, cause):
    (tmp_path / "runner.json").write_text(text)
    (tmp_path / "spec.tl").write_text(DIP)
    observer = start(os.environ["FEDMON"], "observe", tmp_path / "spec.tl", "--helics-run", tmp_path / "runner.json")
    assert f"runner.json: {cause}" in observer.communicate()[1]
