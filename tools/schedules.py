"""Random schedules of loss, bursts, jams, deaths, reboots and joins, and how a network ends them.

A seed fixes the site, the options and the trouble. Even loss goes on to the end. All other trouble,
bursts included, is over by `TROUBLE_S`.
"""

import random
from typing import NamedTuple

from beliefmesh.plan import Plan
from beliefmesh.scenario import Fault, FaultKind, Jam
from beliefmesh.simulator import LiveSimulation
from tools.scenarios import WEIGHTS, plan_of
from tools.scoring import Gaps, frame_rates, gaps
from tools.sites import SMALL_RADIUS, small_site

TROUBLE_S = 20.0
CALM_S = 60.0
WATCH_S = 15.0  # the end of the calm, in which the network must be quiet
MOST_GAP = 0.05
_QUIET_FRAMES_A_SECOND = 2.0  # from any one node; a settled one sends 0.8, and a storm 10 or more
_LONGEST_JAM_S = 8.0  # long enough to be taken for dead


class Ending(NamedTuple):
    gaps: Gaps
    changes: int
    """In the last `WATCH_S`."""
    frames_a_second: float
    """From the busiest node, in that time."""
    healed_s: float
    """From `TROUBLE_S` to the last change."""

    @property
    def quiet(self) -> bool:
        return not self.changes and self.frames_a_second <= _QUIET_FRAMES_A_SECOND

    def faults(self) -> list[str]:
        """What no schedule may end in. A few may be far off on the true numbers."""
        found = self.gaps.problems[:1]
        if not self.quiet:
            found.append(f"{self.changes} changes, {self.frames_a_second:.1f} frames a second")
        if self.gaps.worst > MOST_GAP:
            found.append(f"{self.gaps.worst:.1%} off on the agreed numbers")
        return found


def schedule(seed: int) -> Plan:
    dice = random.Random(f"schedule {seed}")
    site = small_site(seed, dice.randint(5, 25))
    names = site.instance.names
    loss = dice.choice((0.0, 0.1, 0.1, 0.2))
    return plan_of(
        site,
        seed=seed,
        b=dice.randint(1, 3),
        weights=dice.choice(WEIGHTS),
        connect=dice.random() < 0.3,
        loss=loss,
        burst=dice.choice((None, None, 0.3, 1.0)) if loss else None,
        faults=_faults(dice, names),
        jams=tuple(_jam(dice, names) for _ in range(dice.choice((0, 0, 1, 2)))),
    )


def play(plan: Plan, calm_s: float = CALM_S, *, endless_bursts: bool = False) -> Ending:
    network = LiveSimulation(plan)
    network.run_until(TROUBLE_S)
    if not endless_bursts:
        network.channel.burst = None
    network.run_for(calm_s - WATCH_S)
    progress, before = network.progress, network.progress.changes
    busiest = max(frame_rates(network, WATCH_S).values())
    healed_s = max(progress.last_change_s - TROUBLE_S, 0.0)
    return Ending(gaps(network), progress.changes - before, busiest, healed_s)


def describe(plan: Plan, calm_s: float = CALM_S) -> str:
    """The site as a CSV file, and the command that runs the schedule, but with endless bursts."""
    scenario, positions = plan.scenario, plan.site.positions
    assert positions is not None
    rows = [f"{name},{x:g},{y:g}" for name, (x, y) in zip(plan.names, positions, strict=True)]
    words = [
        f"beliefmesh simulate site.csv --radius {SMALL_RADIUS:g} -b {scenario.b}",
        f"--weights {scenario.weights} --loss {scenario.loss:g} --seed {scenario.seed}",
        *([f"--burst {scenario.burst:g}"] if scenario.burst else []),
        *(["--connect"] if scenario.connect else []),
        *(f"--{fault.kind} {fault.node}@{fault.at_s:g}" for fault in scenario.faults),
        *(f"--jam {jam}" for jam in scenario.jams),
        f"--duration {TROUBLE_S + calm_s:g}",
    ]
    return "\n".join(["name,x,y", *rows, "", " ".join(words)])


def _faults(dice: random.Random, names: tuple[str, ...]) -> tuple[Fault, ...]:
    """Up to six, on up to three nodes. Some come within moments of the one before."""
    victims = dice.sample(names, 3)
    running: dict[str, bool] = {}
    faults, at_s = [], dice.uniform(1, TROUBLE_S / 2)
    for _ in range(dice.randint(1, 6)):
        name = dice.choice(victims)
        kinds: tuple[FaultKind, ...] = ("kill", "reboot", "join")
        if name in running:
            kinds = ("kill", "reboot") if running[name] else ("join",)
        faults.append(Fault(round(at_s, 2), dice.choice(kinds), name))
        running[name] = faults[-1].kind != "kill"
        at_s += dice.uniform(0.05, dice.choice((0.5, 6.0)))
        if at_s >= TROUBLE_S:
            break
    return tuple(faults)


def _jam(dice: random.Random, names: tuple[str, ...]) -> Jam:
    seconds = round(dice.uniform(0.5, _LONGEST_JAM_S), 2)
    at_s = round(dice.uniform(0, TROUBLE_S - seconds), 2)
    return Jam(at_s, seconds, dice.choice((None, dice.choice(names))))
