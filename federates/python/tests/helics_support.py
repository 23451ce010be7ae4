"""Starts HELICS brokers, federates and observers on loopback."""

import json
import os
import random
import socket
import subprocess
import sys
from pathlib import Path

import helics

BROKER = Path(helics.__file__).parent / "install/bin/helics_broker"
SCENARIOS = Path(__file__).with_name("helics_scenarios.py")


def free_port():
    """A broker gives its cores the ports after its own, so all must be below those that the system hands out."""
    while True:
        port = random.randrange(10_000, 23_000, 50)
        try:
            for each in range(port, port + 50):
                socket.create_server(("127.0.0.1", each)).close()
        except OSError:
            continue
        return port


def broker_command(port, places, *options):
    return [str(BROKER), f"--federates={places}", "--local_interface=tcp://127.0.0.1", f"--port={port}", *options]


def await_line(process, text):
    seen = []
    for line in process.stderr:
        if text in line:
            return line
        seen.append(line)
    raise AssertionError(f"it ended without saying {text!r}:\n{''.join(seen)}")


def result_of(observer):
    return json.loads(observer.communicate()[0])


def verdicts(result):
    return {assertion["name"]: assertion["verdict"] for assertion in result["assertions"]}


def violation_times(result, at=0):
    return [violation["trigger"]["time"] for violation in result["assertions"][at]["violations"]]


def check(*arguments):
    command = [os.environ["FEDMON"], "check", *arguments, "--json", "-"]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


class Federation:
    def __init__(self, start, folder, places, *options):
        self.start, self.spec = start, folder / "spec.tl"
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        self.broker = start(*broker_command(port, places, *options))
        self.federates = []

    def start_observer(self, spec, *options):
        self.spec.write_text(spec)
        joining = ["--helics", self.address, "--json", "-", *([] if "--wait" in options else ["--wait", "60s"])]
        return self.start(os.environ["FEDMON"], "observe", self.spec, *joining, *options)

    def observe(self, spec, *options):
        observer = self.start_observer(spec, *options)
        await_line(observer, "joined")
        return observer

    def join(self, *scenarios):
        self.federates += [self.start(sys.executable, SCENARIOS, name, self.address) for name in scenarios]

    def advance(self, times):
        """Takes federates that wait for a line through these times, each of which they must be granted."""
        for time in times:
            for federate in self.federates:
                print(time, file=federate.stdin, flush=True)
            assert [float(federate.stdout.readline()) for federate in self.federates] == [time] * len(self.federates)

    def finish(self):
        """What each federate printed. All must end well, and the broker too."""
        for federate in self.federates:
            federate.stdin.close()
        printed = [federate.stdout.read() for federate in self.federates]
        for process in (*self.federates, self.broker):
            assert process.wait() == 0, process.stderr.read()
        return printed
