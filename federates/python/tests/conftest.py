"""Starts real observers and Python programs, and stops those that a test leaves running."""

import json
import os
import subprocess
import sys
from decimal import Decimal

import pytest


class Observer:
    def __init__(self, process):
        self.process = process
        self.address = self.await_line("listening on ").split()[-1]

    def await_line(self, text):
        seen = []
        for line in self.process.stderr:
            if text in line:
                return line
            seen.append(line)
        pytest.fail(f"the observer ended without saying {text!r}:\n{''.join(seen)}")

    def result(self):
        """Waits for the end of the run. The JSON report, with the exit status and the verdicts by name."""
        report = json.loads(self.process.communicate()[0], parse_float=Decimal)
        verdicts = {each["name"]: each["verdict"] for each in report["assertions"]}
        return {**report, "status": self.process.returncode, "verdicts": verdicts}


@pytest.fixture
def start():
    processes = []

    def start(*command, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes.append(subprocess.Popen(command, text=True, **pipes, **options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def python(start):
    return lambda *arguments, **options: start(sys.executable, *arguments, **options)


@pytest.fixture
def observe(start, tmp_path):
    binary = os.environ.get("FEDMON") or pytest.fail("set FEDMON to the path of the fedmon binary")

    def observe(expect, spec="assert any: always time >= 0", *options, listen="127.0.0.1:0"):
        path = tmp_path / "spec.tl"
        path.write_text(spec)
        options = ["--listen", listen, "--expect", expect, "--json", "-", *options]
        return Observer(start(binary, "observe", path, *options, env={**os.environ, "FEDMON_LOG": "info"}))

    return observe
