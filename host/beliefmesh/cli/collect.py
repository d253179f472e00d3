"""`beliefmesh collect`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import beliefmesh
from beliefmesh.api.options import COLLECT
from beliefmesh.cli import output
from beliefmesh.cli.options import with_flags
from beliefmesh.errors import BoardsFailed
from beliefmesh.wording import counted

Out = Annotated[Path, typer.Option(metavar="DIR", help="The run folder to start or add to.")]


@with_flags(COLLECT)
def collect(out: Out, **options: Any) -> None:
    """Add the attached boards' logs to a run folder, and verify it once all are there.

    Example: beliefmesh collect --out runs/greenhouse
    """
    from beliefmesh.sites.notices import listed

    try:
        done = beliefmesh.collect(out, **options)
    except BoardsFailed as failure:
        _list(failure.done.fetched)
        raise
    _list(done.fetched)
    logs = len(done.expected)
    if done.result:
        output.finish(done.result, as_json=False)
    elif done.missing:
        there = f"{logs - len(done.missing)} of {logs} logs"
        output.say(f"{out}: {there}; still to fetch: {listed(done.missing)}")
    else:
        output.say(f"{out}: {counted(logs, 'log')}. After the last, run `beliefmesh verify`.")


def _list(fetched: dict[str, int]) -> None:
    for board, size in fetched.items():
        output.say(f"{board}: {size:,} bytes of log")
