"""Running the `beliefmesh` command in this process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout

import pytest

from beliefmesh.cli import main


def cli(*arguments):
    """The exit status, and what went to stdout and to stderr."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code or 0, out.getvalue(), err.getvalue()


def result_of(*arguments, status=0):
    """What the command prints with --json. It must exit with this status."""
    ended, out, err = cli(*arguments, "--json")
    assert ended == status, out + err
    return json.loads(out)
