"""The gateways' ports during a watch. Nothing here stops or resets a board."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from beliefmesh import feedback
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.parallel import attempt_all
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.boards.serial.replug import Finder
from beliefmesh.errors import InputError
from beliefmesh.logs.packets import ROLL_CALL, WHO_ARE_YOU, Greeting, Offer, read_line
from beliefmesh_core import records

BOOT_S = 15.0  # for a board that has just been plugged in, or that the opening of its port reset

_ASK_EVERY_S = 0.5
_LONGEST_LINE = 1 << 16
_NO_GATEWAY = b"beliefmesh: this board is no gateway"
_REMEDY = "Name a gateway's port, or make this board one with `beliefmesh deploy --gateway NAME`"


@dataclass(eq=False)
class Gateway:
    mac: bytes
    name: str
    port: str
    board: Connection | None
    """None while its cable is out."""
    greeting: Greeting | None = None
    unfinished: bytes = b""

    def send(self, keys: bytes) -> None:
        if self.board:
            with suppress(BoardError):  # the next read finds the port gone, and says so
                self.board.send(keys)


def open_gateways(ports: Sequence[str]) -> tuple[list[Gateway], dict[str, InputError]]:
    """The gateways that answer, and for each other port what is wrong with it."""
    outcomes = dict(zip(ports, attempt_all(_open, ports), strict=True))
    return (
        [each for each in outcomes.values() if isinstance(each, Gateway)],
        {port: each for port, each in outcomes.items() if isinstance(each, InputError)},
    )


def _open(port: str) -> Gateway:
    board = Connection(port)
    try:
        greeting = _await_greeting(board)
    except BaseException:
        board.close()
        raise
    board.name = greeting.name
    return Gateway(greeting.mac, board.name, port, board, greeting)


def _await_greeting(board: Connection) -> Greeting:
    """Packets that come meanwhile are passed over, since the gateway repeats them."""
    said, deadline, ask_at = b"", time.monotonic() + BOOT_S, 0.0
    while (now := time.monotonic()) < deadline:
        if now >= ask_at:
            ask_at = now + _ASK_EVERY_S
            board.send(WHO_ARE_YOU)
        time.sleep(0.02)
        *lines, said = (said[-_LONGEST_LINE:] + board.receive()).split(b"\n")
        for line in lines:
            if isinstance(greeting := read_line(line), Greeting):
                return greeting
            if _NO_GATEWAY in line or _names_another_role(line):
                raise NoGateway(f"{board.label}: this board is no gateway. {_REMEDY}")
    if said.endswith(WHO_ARE_YOU * 2):  # only a prompt echoes
        raise BoardError(f"{board.label}: its node is stopped at the prompt. Reset the board")
    raise BoardError(
        f"{board.label}: no gateway answered in {BOOT_S:g} s. The board may be another node, "
        f"asleep, or without beliefmesh. {_REMEDY}"
    )


class NoGateway(BoardError):
    """The board says so itself."""


def _names_another_role(line: bytes) -> bool:
    record = records.decode(line.decode("latin-1"))
    with suppress(ValueError):
        if record and record[3] == "node":
            return not Greeting(record[0], record[4]).settings.get("gateway")
    return False


class Lines:
    """Reads the gateways, and finds each again after its cable was pulled.

    `absent` has the MACs of those that are away from the start, each with its name and last port.
    """

    def __init__(
        self,
        gateways: Sequence[Gateway],
        absent: Mapping[bytes, tuple[str, str]],
        list_ports: Callable[[], Iterable[str]],
    ) -> None:
        self.gateways = [*gateways, *(Gateway(mac, *each, None) for mac, each in absent.items())]
        self._ask_at = 0.0
        self._finder = Finder(list_ports, [gateway.port for gateway in self.gateways])
        for mac, (_, port) in absent.items():
            self._finder.look_for(mac, port)

    def read(self) -> Iterator[tuple[Gateway, Offer | Greeting]]:
        """What has come since the last call. Does not wait."""
        if self._finder.failure:
            raise self._finder.failure
        for mac, board, _ in self._finder.found():
            gateway = next(each for each in self.gateways if each.mac == mac)
            gateway.board, gateway.port, gateway.greeting = board, board.port, None
            feedback.note(f"{gateway.name} is back on {gateway.port}")
        if must_ask := time.monotonic() >= self._ask_at:
            self._ask_at = time.monotonic() + _ASK_EVERY_S
        for gateway in self.gateways:
            if must_ask and gateway.greeting is None:
                gateway.send(WHO_ARE_YOU)
            *lines, rest = (gateway.unfinished + self._receive(gateway)).split(b"\n")
            gateway.unfinished = rest[-_LONGEST_LINE:]
            yield from ((gateway, said) for said in map(read_line, lines) if said)

    def call_the_roll(self) -> None:
        for gateway in self.gateways:
            gateway.send(ROLL_CALL)

    def warnings(self) -> list[str]:
        return [_is_away(gateway) for gateway in self.gateways if gateway.board is None]

    def close(self) -> None:
        self._finder.close()
        for gateway in self.gateways:
            if gateway.board:
                gateway.board.close()

    def _receive(self, gateway: Gateway) -> bytes:
        try:
            return gateway.board.receive() if gateway.board else b""
        except BoardError:
            assert gateway.board
            gateway.board.close()
            gateway.board = None
            self._finder.look_for(gateway.mac, gateway.port)
            feedback.warn(_is_away(gateway))
            return b"\n"


def _is_away(gateway: Gateway) -> str:
    return f"the gateway {gateway.name} lost its port {gateway.port} (is the cable out?)"
