"""Runs the examples of the manual and of the docstrings."""

import doctest
import re
from pathlib import Path

import badmm._short_form
import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    """The blocks of a page run in order. A comment after a `print` is what it must print."""
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    assert blocks
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks:
        exec(block, names)  # noqa: S102
        printed = capsys.readouterr().out.splitlines()
        for said in re.findall(r"^ *print\(.*\)  # (.*)$", block, re.MULTILINE):
            assert said in printed


def test_docstrings():
    failed, attempted = doctest.testmod(badmm._short_form)
    assert (failed, attempted) == (0, 1)
    assert all(getattr(badmm, name).__doc__ for name in badmm.__all__)
