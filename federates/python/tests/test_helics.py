"""`fedmon observe --helics` on a real broker."""

import json
import os
import signal
import socket
import sys
from pathlib import Path

import helics
import pytest

SPEC = """
assert voltage: never Grid.voltage < 200
assert shed: always (Grid.voltage < 200 -> eventually[0, 1] Load.mode == SHED)
assert phases: always (Grid.phases.length == 2 -> Grid.phases[1] == 0.5)
"""


@pytest.mark.parametrize("stays", [True, False])
def test_a_late_observer_catches_the_dip_and_moves_no_grant(start, tmp_path, stays):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, spec = f"127.0.0.1:{port}", tmp_path / "grid.tl"
    spec.write_text(SPEC)
    broker = Path(helics.__file__).parent / "install/bin/helics_broker"
    start(broker, "--federates=2", "--dynamic", "--local_interface=tcp://127.0.0.1", f"--port={port}")
    script = Path(__file__).with_name("helics_federate.py")
    federates = [start(sys.executable, script, name, address) for name in ("Grid", "Load")]

    def advance(times):
        for time in times:
            for federate in federates:
                print(file=federate.stdin, flush=True)
            assert [float(federate.stdout.readline()) for federate in federates] == [time, time]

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
