"""The radio's part of the self-test: all boards broadcast greetings, and count each other's.

A board that is not heard calls again at a lower power, since some are heard only then.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import mean
from typing import NamedTuple

from beliefmesh.boards.serial.attached import Attached, labels
from beliefmesh.boards.serial.parallel import Report, each_board
from beliefmesh.errors import InputError
from beliefmesh_core.rating import USABLE_PERCENT
from beliefmesh_node.selftest import FRAMES

_LOWER_POWERS = (8.5, 5.0, 2.0)  # in dBm; the first is what some C3 boards need


class RadioSettings(NamedTuple):
    channel: int
    tx_power: float | None = None

    @property
    def start(self) -> str:
        """An expression that turns a board's radio on, once `selftest` is imported there."""
        return f"not globals().update(_caller=selftest.Caller({self.channel}, {self.tx_power}))"


class Heard(NamedTuple):
    frames: int
    rssi: float


@dataclass
class Greetings:
    """What each board whose radio works has heard, by the sender's MAC."""

    heard: dict[Attached, dict[bytes, Heard]]
    low_power: float | None = None
    heard_at_low_power: dict[Attached, dict[bytes, Heard]] = field(default_factory=dict)

    def deaf_to(self, sender: Attached) -> list[Attached]:
        others = (board for board in self.heard if board is not sender)
        return [board for board in others if not _hears(self.heard[board], sender)]

    def problems(self) -> Iterator[str]:
        for sender in self.heard:
            label, deaf = sender.connection.label, self.deaf_to(sender)
            still = [b for b in deaf if not _hears(self.heard_at_low_power.get(b, {}), sender)]
            if len(still) < len(deaf):
                yield (
                    f"{label} is heard only at a lower power. Pass --tx-power {self.low_power:g}, "
                    f"or give it tx_power = {self.low_power:g} in the fleet file."
                )
            for listener in still:
                yield (
                    f"{listener.connection.label} hears too little of {label}. "
                    "Check their antennas and power, or try another --channel."
                )


def exchange(
    boards: Sequence[Attached], radio: RadioSettings
) -> tuple[Greetings, list[InputError]]:
    """`boards` have their radios on, and end with them off."""
    heard, faults = _call(boards, boards)
    greetings = Greetings(heard)
    unheard = [board for board in heard if greetings.deaf_to(board)]
    lower = [dbm for dbm in _LOWER_POWERS if radio.tx_power is None or dbm < radio.tx_power]
    if unheard and lower:
        start = radio._replace(tx_power=lower[0]).start
        on, failures = each_board(
            labels(list(heard)), "tuning", lambda b, _: b.connection.run(start)
        )
        greetings.low_power = lower[0]
        greetings.heard_at_low_power, more = _call(unheard, list(on))
        faults += failures + more
    return greetings, faults


def _call(
    callers: Sequence[Attached], listeners: Sequence[Attached]
) -> tuple[dict[Attached, dict[bytes, Heard]], list[InputError]]:
    def call(board: Attached, _: Report) -> None:
        board.connection.run(f"_caller.call({board not in callers})")

    def hang_up(board: Attached, _: Report) -> dict[bytes, Heard]:
        heard = board.connection.query("print(repr(_caller.hang_up()))")
        return {mac: Heard(len(rssi), mean(rssi)) for mac, rssi in heard.items()}

    called, faults = each_board(labels(listeners), "calling", call)
    heard, failures = each_board(labels(list(called)), "listening", hang_up)
    return heard, faults + failures


def _hears(heard: dict[bytes, Heard], sender: Attached) -> bool:
    mac = sender.identity.mac
    return mac in heard and 100 * heard[mac].frames >= USABLE_PERCENT * FRAMES
