"""What the user asks of a run, whether it is simulated, virtual or physical."""

import math
import re
from dataclasses import dataclass
from typing import Literal, get_args

from beliefmesh.errors import InputError
from beliefmesh.options import NOT_NEGATIVE, POSITIVE, OptionGroup, at_least, between, option

Task = Literal["links", "centers", "both"]
Weights = Literal["given", "measured"]
LogLevel = Literal["references", "payloads", "sparse"]
FaultKind = Literal["kill", "reboot", "join"]

DEFAULT_TOLERANCE = 0.05
DEFAULT_TIME_LIMIT_S = 60.0
LAST_WORLDWIDE_CHANNEL = 11  # ESP-IDF allows more only once it is told a country

_RUN, _FAULTS = "Run", "Faults"  # panels of the help


@dataclass(frozen=True, order=True)
class Fault:
    at_s: float
    """Seconds from the start of the run."""
    kind: FaultKind
    node: str

    def __post_init__(self) -> None:
        if self.kind not in get_args(FaultKind):
            raise InputError(f"{self.kind!r} is no fault: use {', '.join(get_args(FaultKind))}")

    @classmethod
    def parse(cls, kind: FaultKind, text: str) -> "Fault":
        """Read NODE@S. The name may itself hold an @."""
        node, _, seconds = text.rpartition("@")
        try:
            at_s = float(seconds)
        except ValueError:
            at_s = math.nan
        if not node or not 0 <= at_s < math.inf:
            raise InputError(f"--{kind} {text}: expected NODE@SECONDS, such as n7@20")
        return cls(at_s, kind, node)


@dataclass(frozen=True)
class Jam:
    """A time in which one node, or with None every node, neither hears nor is heard."""

    at_s: float
    duration_s: float
    node: str | None = None

    def __post_init__(self) -> None:
        if not (self.at_s >= 0 and self.duration_s > 0 and self.end_s < math.inf):
            raise InputError(
                f"--jam {self}: must start at second 0 or later, and last a finite time above zero"
            )

    def __str__(self) -> str:
        return f"{self.node or ''}@{self.at_s:g}+{self.duration_s:g}"

    @property
    def end_s(self) -> float:
        return self.at_s + self.duration_s

    @classmethod
    def parse(cls, text: str) -> "Jam":
        """Read [NODE]@S+D. The name may itself hold an @ or a +, and a number may be 1e+3."""
        node, at, times = text.rpartition("@")
        try:
            at_s, duration_s = map(float, re.split(r"(?<![eE])\+", times) if at else ())
        except ValueError:
            raise InputError(
                f"--jam {text}: expected [NODE]@START+SECONDS, such as n7@20+3, or @20+3 for all"
            ) from None
        return cls(at_s, duration_s, node or None)


@dataclass(frozen=True, kw_only=True)
class FaultOptions(OptionGroup):
    """Faults as the user writes them."""

    kill: list[str] | None = option(None, "Stop a node at second S.", "NODE@S", panel=_FAULTS)
    reboot: list[str] | None = option(None, "Restart a node at second S.", "NODE@S", panel=_FAULTS)
    join: list[str] | None = option(None, "Start a node only at second S.", "NODE@S", panel=_FAULTS)
    jam: list[str] | None = option(
        None,
        "From second S, for D seconds, that node or every node neither hears nor is heard.",
        "[NODE]@S+D",
        panel=_FAULTS,
    )

    def parse(self) -> tuple[Fault, ...]:
        kinds = get_args(FaultKind)
        return tuple(Fault.parse(k, text) for k in kinds for text in getattr(self, k) or ())


@dataclass(frozen=True, kw_only=True)
class Scenario(OptionGroup):
    """The options of a run, which run.json keeps. None leaves a choice to the site."""

    task: Task | None = option(None, "What to choose.", unset="each that the site has numbers for")
    b: int = option(3, "Most links at a node.", "N", must=at_least(1))
    weights: Weights | None = option(
        None,
        "Take weights from the site, or let the nodes measure the radio.",
        unset="measured for a trace, else given",
    )
    connect: bool = option(False, "Join the pieces of the network with bridges.")
    gateway: list[str] | None = option(
        None, "Carry readings to this node; repeatable. Implies --connect.", "NODE"
    )
    battery: list[str] | None = option(None, "This node sleeps; repeatable.", "NODE")
    channel: int = option(1, "The boards' Wi-Fi channel.", "N", must=between(1, 14), panel=_RUN)
    tx_power: float | None = option(
        None,
        "The boards' transmit power in dBm. Some C3 boards are heard only at 8.5.",
        "DBM",
        must=between(2, 20),  # what ESP-IDF can set
        unset="each board's own",
        panel=_RUN,
    )
    loss: float = option(
        0.0, "Extra loss for each reception.", "P", must=between(0, 1), panel=_FAULTS
    )
    burst: float | None = option(
        None,
        "Let --loss come in bursts at each receiver, of S seconds on average.",
        "S",
        must=between(0.001, 86_400),  # from a frame's time on the air
        unset="each reception is lost by itself",
        panel=_FAULTS,
    )
    seed: int = option(0, "Seed of all that is random.", "N", must=at_least(0), panel=_RUN)
    play_trace: float | None = option(
        None,
        "Play a trace in time, SPEED seconds of it in each second.",
        "SPEED",
        must=POSITIVE,
        unset="use its means",
        panel=_RUN,
    )
    publish_every: float | None = option(
        None,
        "Each node publishes a numbered reading of 32 bytes every S seconds.",
        "S",
        must=between(0.01, 86_400),
        unset="no readings",
        panel=_RUN,
    )
    faults: tuple[Fault, ...] = ()
    jams: tuple[Jam, ...] = ()
    duration_s: float | None = option(
        None,
        "Run exactly this many seconds.",
        "S",
        keyword="duration",
        must=POSITIVE,
        unset="until settled",
        panel=_RUN,
    )
    tolerance: float = option(
        DEFAULT_TOLERANCE, "The gap that still passes.", "F", must=NOT_NEGATIVE
    )
    log: LogLevel = option(
        "references",
        "Log the frames heard as `references`, with their `payloads`, or only a `sparse` sample.",
        "LEVEL",
        panel=_RUN,
    )
    app: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(isinstance(fault, Fault) for fault in self.faults):
            raise InputError(f"faults {self.faults!r:.60}: each must be a Fault; see Fault.parse")


def require(holds: bool, option: str, value: float, expected: str) -> None:
    if not holds:
        raise InputError(f"{option} {value:g}: must be {expected}")


def require_positive(option: str, value: float | None) -> None:
    if value is not None:
        require(POSITIVE.holds(value), option, value, POSITIVE.expected)


def require_tolerance(tolerance: float) -> None:
    Scenario.options()["tolerance"].check(tolerance)
