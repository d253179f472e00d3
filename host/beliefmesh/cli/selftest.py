"""`beliefmesh selftest`."""

from typing import Any

from beliefmesh.api.options import RUN, only
from beliefmesh.cli.options import with_flags
from beliefmesh.scenario import Scenario


@with_flags(only(RUN, "port", "channel"))
def selftest(**options: Any) -> None:
    """Check that the attached boards can run a node and hear each other. Run this first.

    Example: beliefmesh selftest --channel 6
    """
    from beliefmesh.cli.selftesting import check_boards

    check_boards(options["port"], Scenario.of(options).channel)
