"""Holds fedmon against programs that others wrote. FEDMON names the binary."""

import os
import subprocess

import pytest


@pytest.fixture
def fedmon(tmp_path):
    def run(*arguments):
        done = subprocess.run([os.environ["FEDMON"], *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode != 2, done.stderr
        return done.stdout

    return run
