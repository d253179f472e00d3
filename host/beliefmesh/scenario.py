"""What the user asks of a run, whether it is simulated, virtual or physical."""

import math
from dataclasses import dataclass
from typing import Literal

from beliefmesh.errors import InputError

Task = Literal["links", "centers", "both"]
Weights = Literal["given", "measured"]
LogLevel = Literal["references", "payloads", "sparse"]
FaultKind = Literal["kill", "reboot", "join"]

DEFAULT_TOLERANCE = 0.05
DEFAULT_TIME_LIMIT_S = 60.0


@dataclass(frozen=True, order=True)
class Fault:
    at_s: float
    """Seconds from the start of the run."""
    kind: FaultKind
    node: str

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


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The options of a run. None leaves a choice to the site."""

    task: Task | None = None
    b: int = 3
    weights: Weights | None = None
    connect: bool = False
    channel: int = 1
    loss: float = 0.0
    seed: int = 0
    play_trace: float | None = None
    """Seconds of the trace to play in each second of the run; None uses its means."""
    faults: tuple[Fault, ...] = ()
    duration_s: float | None = None
    tolerance: float = DEFAULT_TOLERANCE
    log: LogLevel = "references"
    app: bool = False

    def __post_init__(self) -> None:
        require(self.b >= 1, "-b", self.b, "at least 1")
        require(1 <= self.channel <= 14, "--channel", self.channel, "from 1 to 14")
        require(0 <= self.loss <= 1, "--loss", self.loss, "from 0 to 1")
        require(self.seed >= 0, "--seed", self.seed, "zero or more")
        require_tolerance(self.tolerance)
        require_positive("--duration", self.duration_s)
        require_positive("--play-trace", self.play_trace)


def require(holds: bool, option: str, value: float, expected: str) -> None:
    if not holds:
        raise InputError(f"{option} {value:g}: must be {expected}")


def require_positive(option: str, value: float | None) -> None:
    if value is not None:
        require(0 < value < math.inf, option, value, "a finite number above zero")


def require_tolerance(tolerance: float) -> None:
    require(0 <= tolerance < math.inf, "--tolerance", tolerance, "a finite number, zero or more")
