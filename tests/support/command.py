"""Running the `beliefmesh` command in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout

import pytest

from beliefmesh.cli import main


def cli(*arguments):
    """The exit status, and what went to stdout and to stderr."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code or 0, out.getvalue(), err.getvalue()
