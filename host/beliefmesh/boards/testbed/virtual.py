"""A whole run on virtual boards, whose air follows the site."""

from contextlib import ExitStack
from pathlib import Path

from beliefmesh.boards.serial import interrupts
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.parallel import attempt_all, require_all
from beliefmesh.boards.testbed.attached import Setup, run_on_boards
from beliefmesh.errors import InputError
from beliefmesh.plan import Plan
from beliefmesh.runs import RunWriter
from beliefmesh.simulator.channel import Channel
from beliefmesh.virtual.boards import VirtualBoards
from beliefmesh.virtual.spec import BoardSpec

# pyserial waits with select(), which ends at descriptor 1023, and a port takes six with its log.
MAX_BOARDS = 150


def run_virtual(plan: Plan, folder: Path, setup: Setup) -> None:
    if len(plan.names) > MAX_BOARDS:
        raise InputError(
            f"{plan.site.name} has {len(plan.names):,} nodes, and at most {MAX_BOARDS} virtual "
            "boards can run at once: use `beliefmesh simulate`"
        )
    channel = Channel(plan)
    with interrupts.as_ctrl_c(), ExitStack() as stack:
        specs = [BoardSpec(mac=mac) for mac in plan.macs]
        boards = stack.enter_context(VirtualBoards(specs, channel=channel))
        connections = [
            stack.enter_context(Connection(port, name))
            for port, name in zip(boards.ports, plan.names, strict=True)
        ]
        identities = require_all(attempt_all(Connection.identify, connections))

        def before_start(writer: RunWriter) -> None:
            if plan.measured:
                writer.set_truth(channel.truth(), plan.scenario.loss)
            boards.restart_clock()

        run_on_boards(
            plan,
            list(zip(connections, identities, strict=True)),
            folder,
            setup,
            switches=list(boards),
            list_ports=lambda: boards.ports,
            before_start=before_start,
        )
