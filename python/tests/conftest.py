import subprocess
import sys
import textwrap

import pytest


@pytest.fixture
def run_python():
    """Runs a program in an interpreter of its own, which must succeed, and returns what it printed."""

    def run(program, **keywords):
        command = [sys.executable, "-c", textwrap.dedent(program)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **keywords)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
