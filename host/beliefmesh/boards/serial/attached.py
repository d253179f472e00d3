"""Stopping the attached boards for one command, and starting them again however it ends."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from beliefmesh.boards.serial import interrupts
from beliefmesh.boards.serial.connection import Connection, Identity
from beliefmesh.boards.serial.discovery import choose_ports
from beliefmesh.boards.serial.parallel import Report, each_board
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.errors import InputError
from beliefmesh_node.board import paths


@dataclass(frozen=True, eq=False)
class Attached:
    connection: Connection
    identity: Identity
    settings: dict[str, Any]
    """What it was deployed with; empty if it was not."""

    @property
    def name(self) -> str | None:
        return self.connection.name

    @property
    def in_the_field(self) -> bool:
        """Whether it was set up to run with no host, as `run` never does."""
        return self.settings.get("log_to") == "flash"

    @property
    def micropython(self) -> str:
        return ".".join(map(str, self.identity.micropython))


@contextmanager
def attach(ports: Sequence[str] | None) -> Iterator[tuple[list[Attached], list[InputError]]]:
    """The boards that answer, each once and in the order of `ports`, and why the others do not.

    Without `ports`, those with a known USB id are tried.
    """
    with interrupts.as_ctrl_c(), ExitStack() as leaving:

        def visit(port: str, _: Report) -> Attached:
            connection = leaving.enter_context(Connection(port))
            connection.interrupt()
            leaving.callback(_restart, connection)
            identity = connection.identify()
            settings = _settings(connection)
            if isinstance(settings.get("name"), str):
                connection.name = settings["name"]
            return Attached(connection, identity, settings)

        found, faults = each_board({port: port for port in choose_ports(ports)}, "finding", visit)
        boards: dict[bytes, Attached] = {}
        for port, board in found.items():
            first = boards.setdefault(board.identity.mac, board)
            if first is not board:
                faults.append(
                    BoardError(
                        f"{port}: the same MAC as {first.connection.port}. "
                        "If that is one board with two sockets, use only one of them."
                    )
                )
        yield list(boards.values()), faults


def labels(boards: Sequence[Attached]) -> dict[Attached, str]:
    return {board: board.connection.label for board in boards}


def _settings(connection: Connection) -> dict[str, Any]:
    try:
        settings = json.loads(connection.read_file(paths.SETTINGS) or b"{}")
    except ValueError:
        return {}
    return settings if isinstance(settings, dict) else {}


def _restart(connection: Connection) -> None:
    with suppress(BoardError):  # its cable is out, which the command has met or no longer minds
        connection.restart()
