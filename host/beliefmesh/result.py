"""The result of a run or a solver, as `--json` prints it and result.json keeps it."""

import json
import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from beliefmesh.wording import counted

FORMAT = 1

Verdict = Literal["pass", "fail", "incomplete"]

_ROUNDING = 1e-9  # of a gap, so that the optimum itself passes at zero tolerance


def relative_gap(value: float, bound: float) -> float | None:
    """None where no share says it: a value above a bound of zero."""
    gap = abs(value - bound) / bound if bound else math.inf if value else 0.0
    return gap if math.isfinite(gap) else None


def within(gap: float | None, tolerance: float) -> bool:
    return gap is not None and gap <= tolerance + _ROUNDING


@dataclass(kw_only=True)
class Score:
    """How an answer compares with the best there is, in the site's units."""

    value: float | None = None
    optimum: float | None = None
    """Proven, or None."""
    bound: float | None = None
    """The LP relaxation."""
    best_bound: float | None = None
    """The tightest proven bound, which the gap is taken against when there is no optimum."""
    gap: float | None = None
    """How far the value falls short, as a share of the optimum."""
    true_gap: float | None = None
    """The gap on the radio's true numbers, which only a simulated radio knows."""
    valid: bool | None = None


@dataclass(kw_only=True)
class Links(Score):
    edges: list[tuple[str, str]] | None = None
    bridges: list[tuple[str, str]] | None = None
    components: int | None = None
    undecided: int | None = None


@dataclass(kw_only=True)
class Centers(Score):
    assignment: dict[str, str | None] | None = None


@dataclass(kw_only=True)
class Delivery:
    """What became of the readings that were published toward a gateway."""

    published: int = 0
    arrived: int = 0
    twice: int = 0
    """Those that the user would get twice."""
    lost: int = 0
    latency_s: float | None = None
    """The 95th percentile."""

    def __str__(self) -> str:
        if not self.published:
            return "no readings"
        parts = [f"{self.arrived:,} of {counted(self.published, 'reading')} arrived"]
        parts += [f"{self.lost:,} lost"] + [f"{self.twice:,} twice"] * bool(self.twice)
        if self.latency_s is not None:
            parts.append(f"95% within {self.latency_s:g} s")
        return ", ".join(parts)


@dataclass(kw_only=True)
class Energy:
    """An estimate for one node, from the time that it spent in each state."""

    mean_ma: float | None = None
    """For a battery node, since it first went to sleep. None until it has woken."""
    wakes: int | None = None
    """None for a powered node."""


@dataclass(kw_only=True)
class Result:
    format: int = FORMAT
    verdict: Verdict
    nodes: list[str]
    settled_s: float | None = None
    healed_s: float | None = None
    frames: int | None = None
    links: Links | None = None
    centers: Centers | None = None
    links_found: float | None = None
    """With measured weights on a simulated radio: the share of usable links that were found."""
    delivery: Delivery | None = None
    """With a gateway."""
    energy: dict[str, Energy] | None = None
    """By node, in a network that has battery nodes."""
    problems: list[str] = field(default_factory=list)
    """Why the verdict is not `pass`. Each names its nodes."""
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)
