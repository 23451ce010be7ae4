"""`fedmon observe --helics` on a real broker."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import helics
import pytest

SPEC = """
assert voltage: never Grid.voltage < 200
assert shed: always (Grid.voltage < 200 -> eventually[0, 1] Load.mode == SHED)
assert phases: always (Grid.phases.length == 2 -> Grid.phases[1] == 0.5)
"""


def federation(start, *options, places=2):
    """Starts a broker and two federates. Gives its address, them, and a function that takes them through times.

    With a third place, the run waits for the observer, which so sees its first value.
    """
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"127.0.0.1:{port}"
    broker = Path(helics.__file__).parent / "install/bin/helics_broker"
    start(broker, f"--federates={places}", "--dynamic", "--local_interface=tcp://127.0.0.1", f"--port={port}")
    script = Path(__file__).with_name("helics_federate.py")
    federates = [start(sys.executable, script, name, address, *options) for name in ("Grid", "Load")]

    def advance(times):
        for time in times:
            for federate in federates:
                print(file=federate.stdin, flush=True)
            assert [float(federate.stdout.readline()) for federate in federates] == [time, time]

    return address, federates, advance


def observe(start, spec, address, *options):
    observer = start(os.environ["FEDMON"], "observe", spec, "--helics", address, "--json", "-", *options)
    assert any("joined" in line for line in observer.stderr)
    return observer


def check(*arguments):
    command = [os.environ["FEDMON"], "check", *arguments, "--json", "-"]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


@pytest.mark.parametrize("stays", [True, False])
def test_a_late_observer_catches_the_dip_and_moves_no_grant(start, tmp_path, stays):
    spec = tmp_path / "grid.tl"
    spec.write_text(SPEC)
    address, federates, advance = federation(start)
    advance(range(1, 5))
    observer = start(os.environ["FEDMON"], "observe", spec, "--helics", address, "--json", "-")
    assert "with 3 publications" in observer.stderr.readline()
    advance(range(5, 11))
    if not stays:
        assert any("voltage" in line for line in observer.stderr)
        observer.send_signal(signal.SIGINT)
        observer.wait(60)
    advance(range(11, 14))
    for federate in federates:
        federate.stdin.close()

    result = json.loads(observer.stdout.read())
    assert [assertion["verdict"] for assertion in result["assertions"]] == ["violated", "holds", "holds"]
    assert [violation["trigger"]["time"] for violation in result["assertions"][0]["violations"]] == [7]
    assert not result["assertions"][2]["vacuous"]
    assert "joined a running federation" in " ".join(result["warnings"])
    assert [process.wait(60) for process in (observer, *federates)] == [1, 0, 0]


@pytest.mark.parametrize(("end", "verdict"), [(9, "pending"), (10, "pending"), (11, "violated"), (25, "violated")])
def test_a_deadline_passes_in_silence_but_not_by_the_federates_leaving(start, tmp_path, end, verdict):
    spec, journal = tmp_path / "grid.tl", tmp_path / "run.journal"
    spec.write_text("assert back: always (Grid.voltage < 200 -> eventually[0, 8] Grid.voltage > 200)")
    address, federates, advance = federation(start, "--silent-after-2", places=3)
    observer = observe(start, spec, address, "--journal", journal)
    advance(range(1, end + 1))
    if end == 25:
        assert any("back" in line for line in observer.stderr)
    for federate in federates:
        federate.stdin.close()

    result = json.loads(observer.stdout.read())
    assert (result["assertions"][0]["verdict"], result["complete"]) == (verdict, True)
    assert check(spec, journal) == result


def test_a_restarted_observer_goes_on_from_its_journal_and_names_what_it_missed(start, tmp_path):
    spec, journal = tmp_path / "grid.tl", tmp_path / "run.journal"
    spec.write_text("assert voltage: never Grid.voltage < 200")
    address, federates, advance = federation(start, places=3)
    observer = observe(start, spec, address, "--journal", journal)
    advance([1, 2, 3])
    while check(spec, journal)["assertions"][0]["verdict"] != "violated":
        pass
    observer.kill()
    observer.wait(60)
    advance([4, 5])
    observer = observe(start, spec, address, "--journal", journal)
    # A subscription takes a while to reach its publisher.
    time = 6
    while check(spec, journal)["steps"] <= 3:
        advance([time])
        time += 1
    advance(range(time, 51))
    for federate in federates:
        federate.stdin.close()

    result = json.loads(observer.stdout.read())
    assert {2, 50} <= {round(violation["trigger"]["time"]) for violation in result["assertions"][0]["violations"]}
    assert ["restarted, and missed" in gap for gap in result["gaps"]] == [True]
    assert check(spec, journal) == result


@pytest.mark.parametrize(("modes", "verdict"), [("FULL, SHED", "holds"), ("FULL", "violated")])
def test_a_publication_is_a_message_on_the_port_of_a_model(start, tmp_path, modes, verdict):
    spec, model, journal = tmp_path / "grid.tl", tmp_path / "load.devs", tmp_path / "run.journal"
    spec.write_text("assert some: always Grid.voltage > 0")
    model.write_text(f"atomic Load {{ in mode(is: {{{modes}}}); var seen: bool = false; on mode {{ seen = true }} }}")
    following = ["--model", model, "--model-prefix", "Load"]
    address, federates, advance = federation(start, places=3)
    observer = observe(start, spec, address, "--journal", journal, *following)
    advance(range(1, 11))
    for federate in federates:
        federate.stdin.close()

    result = json.loads(observer.stdout.read())
    assert result["assertions"][1]["verdict"] == verdict
    assert check(spec, journal, *following)["assertions"] == result["assertions"]
