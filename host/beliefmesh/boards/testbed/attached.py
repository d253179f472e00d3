"""From attached boards to a finished run folder: give each a node, install, and run."""

import secrets
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beliefmesh.boards.fleet.network_key import new_key
from beliefmesh.boards.install import Job, install_all
from beliefmesh.boards.serial import discovery
from beliefmesh.boards.serial.connection import Connection, Identity
from beliefmesh.boards.serial.parallel import raise_any
from beliefmesh.boards.testbed.live import LiveRun, Switch, load_all
from beliefmesh.errors import InputError
from beliefmesh.plan import Plan
from beliefmesh.runs import RunWriter
from beliefmesh.sites.names import identity, parse_mac
from beliefmesh.sites.notices import listed

Board = tuple[Connection, Identity]


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What a run on boards needs beside its plan."""

    app: bytes | None = None
    key: bytes = field(default_factory=new_key, repr=False)
    network: int = field(default_factory=lambda: secrets.randbelow(1 << 16))
    own_settings: Mapping[bytes, Mapping[str, Any]] = field(default_factory=dict)
    """By MAC: what a board needs whichever node it runs."""
    replace_main: bool = False
    overwrite: bool = False


def assign(plan: Plan, boards: Sequence[Board], known: Mapping[bytes, str]) -> list[Board]:
    """A board for each node: the one that `known` or a MAC for a name says, or else the next."""
    free = {board[1].mac: board for board in boards}
    by_name = {identity(name): mac for mac, name in known.items()}
    wanted = [by_name.get(identity(name)) or parse_mac(name) for name in plan.names]
    named = [free.pop(mac, None) if mac else None for mac in wanted]
    spare = iter(free.values())
    chosen = [board or next(spare, None) for board in named]
    if missing := [name for name, board in zip(plan.names, chosen, strict=True) if not board]:
        raise InputError(
            f"too few boards: {plan.site.name} has {len(plan.names)} nodes, and after "
            f"{listed([connection.port for connection, _ in boards])} none is left for "
            f"{listed(missing)}. Attach {len(missing)} more, or use --virtual"
        )
    return [board for board in chosen if board]


def run_on_boards(
    plan: Plan,
    nodes: Sequence[Board],
    folder: Path,
    setup: Setup,
    *,
    switches: Sequence[Switch] = (),
    list_ports: Callable[[], Iterable[str]] | None = None,
    before_start: Callable[[RunWriter], None] | None = None,
) -> None:
    """`nodes` are in the order of the plan. Boards without `switches` stand on a desk."""
    boards, macs = [board for board, _ in nodes], [found.mac for _, found in nodes]
    jobs = []
    for node, (board, found) in enumerate(nodes):
        board.name = plan.names[node]
        settings = plan.settings(node, macs, setup.network, desk=not switches)
        settings |= setup.own_settings.get(found.mac, {})
        jobs.append(Job(board, found, settings, setup.key, setup.app))
    folder.mkdir(parents=True, exist_ok=True)  # if this fails, the boards keep what they had
    tempfile.TemporaryFile(dir=folder).close()
    raise_any(install_all(jobs, replace_main=setup.replace_main)[1])
    load_all(boards)
    virtual = all(found.chip == "virtual" for _, found in nodes)
    writer = RunWriter(
        folder, plan, macs, "virtual" if virtual else "physical", overwrite=setup.overwrite
    )
    if before_start:
        before_start(writer)
    list_ports = list_ports or discovery.known_ports
    LiveRun(plan, boards, writer, list_ports=list_ports, switches=switches).run()
