"""The `kawah` command, run in the test's own process to spare the time of its imports."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest

from kawah.service.cli.main import main


class Said(NamedTuple):
    out: str
    err: str


def kawah(*words, exit_code=0):
    """What the command printed. It must end with this code."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["kawah", *map(str, words)]),
        mock.patch("kawah.service.cli.main.log_to_stderr"),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert ended.value.code == exit_code, err.getvalue()
    return Said(out.getvalue(), err.getvalue())
