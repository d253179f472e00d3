"""How long a network took to settle and to heal, from the changes of what its nodes held."""

from typing import NamedTuple

from beliefmesh.plan import late_joiners
from beliefmesh.runs.run import Run
from beliefmesh.verdict.formed import had_formed
from beliefmesh_reference.instance import Instance


class Timing(NamedTuple):
    settled_s: float | None
    healed_s: float | None
    last_change_s: float | None
    """The run second of the last change by the judged moment."""


def timing(run: Run, judged: Instance) -> Timing:
    late = late_joiners(run.scenario.faults)
    first_boots, changes = [], []
    for name in run.names:
        boots = run.judged_boots(name)
        if boots and name not in late:
            first_boots.append(boots[0])
        changes += [boot.at_s(ms) for boot in boots for ms, _ in boot.holds[1:]]
    changes = [at_s for at_s in changes if at_s <= run.judged_s]
    faults = run.disturbances

    settled_s = healed_s = None
    if first_boots and all(boot.cause is not None for boot in first_boots):
        all_on_s = max(boot.start_s for boot in first_boots)
        early = [at_s for at_s in changes if not faults or at_s < faults[0]]
        if not faults or (all_on_s <= faults[0] and had_formed(run, faults[0], judged)):
            settled_s = round(max([all_on_s, *early]) - all_on_s, 3)
    if faults:
        healed_s = round(max([faults[-1], *changes]) - faults[-1], 3)
    return Timing(settled_s, healed_s, max(changes, default=None))
