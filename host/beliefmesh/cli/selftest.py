"""`beliefmesh selftest`."""

from beliefmesh.cli import board_options, options
from beliefmesh.scenario import Scenario


def selftest(ports: board_options.Ports = None, channel: options.Channel = 1) -> None:
    """Check that the attached boards can run a node and hear each other. Run this first.

    Example: beliefmesh selftest --channel 6
    """
    from beliefmesh.cli.selftesting import check_boards

    check_boards(ports, Scenario(channel=channel).channel)
