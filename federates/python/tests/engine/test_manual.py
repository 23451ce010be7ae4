"""The code on the Python page does what it says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from helics_support import free_port

PROJECT = Path(__file__).parents[2]
PAGE = (PROJECT.parents[1] / "docs/python.md").read_text()
FRAME, TEST, SIMPY = re.findall(r"^```python\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def output(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def test_the_frame_speeds_by_five():
    printed = output(sys.executable, "-c", FRAME)
    assert re.search(r"violated +calm", printed)
    assert printed.endswith("\n-5.0\n")


def test_the_test_passes():
    output(sys.executable, "-c", TEST + "test_the_tank_never_overflows()")


def test_the_third_ship_is_late():
    assert output(sys.executable, "-c", SIMPY) == "late: {'s': 2}\nviolated\n"


def test_the_helics_example_needs_only_pip(tmp_path):
    folder = shutil.copytree(PROJECT / "examples/charging", tmp_path / "helics")
    runner = folder / "runner.json"
    runner.write_text(runner.read_text().replace("23404", str(free_port())))
    command = Path(sys.executable).with_name("fedmon"), "observe", "battery.tl", "--helics-run", "runner.json"
    printed = output(*command, "--strict", cwd=folder, env={"PATH": os.defpath})
    assert re.search(r"satisfied +charged", printed)
