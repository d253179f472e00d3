"""One node at one moment: what it holds, the numbers that this rests on, and the reasons."""

import json
from contextlib import closing
from dataclasses import asdict, dataclass, field

from beliefmesh.logs import fields
from beliefmesh.logs.history import Boot
from beliefmesh.logs.reader import Line, read_log
from beliefmesh.replay.claims import explain_claims, list_claims
from beliefmesh.replay.follower import Follower
from beliefmesh.replay.payloads import Payloads
from beliefmesh.replay.reasons import Reasons, margin
from beliefmesh.runs import Hold, Neighbor, Run, View
from beliefmesh.runs.sleepers import Rest
from beliefmesh_node.journal import hold_fields, view_fields

_LOOK_BACK_MS = 70_000  # holds two checkpoints


@dataclass(frozen=True)
class NeighborNumbers:
    """One neighbor, in the site's units."""

    name: str
    roles: list[str]
    """Any of `link`, `bridge`, `center` (the node's own) and `member`."""
    weight: float
    inbox: float
    outbox: float
    margin: float
    estimate: str | None
    cost: float
    is_center: bool


@dataclass
class Explanation:
    node: str
    at_s: float
    source: str
    """A sentence on where the numbers come from, or on why there are none."""
    links: list[str] = field(default_factory=list)
    """Sentences, as plain text."""
    center: list[str] = field(default_factory=list)
    neighbors: list[NeighborNumbers] = field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps(asdict(self), allow_nan=False)


def explain(run: Run, name: str, at_s: float | None = None, *, exact: bool = False) -> Explanation:
    """Why a node holds its links and its center at a run second; by default, the judged one.

    The numbers are those of its last `view`, which takes no reading. With `exact`, they are
    replayed up to that very moment where the logs allow it.
    """
    at_s = run.judged_s if at_s is None else at_s
    if not run.watched and (rest := run.rest_at(name, at_s)):
        return _of_a_sleeper(run, name, at_s, rest)
    history = run.histories[name]
    boot, hold, logged = history.boot_at(at_s), history.hold_at(at_s), history.view_at(at_s)
    identity = (boot and boot.identity) or history.identity
    if boot is None or not run.running(name, at_s):
        return Explanation(name, at_s, _absence(run, name, boot, at_s))
    if exact and (replayed := _replayed(run, name, boot, at_s)):
        hold, view = replayed
        source = "The numbers are replayed up to that moment."
    elif hold is not None and logged:
        view = logged[1]
        source = f"The numbers are those that it logged at {logged[0]:.1f} s."
        if boot.is_uncertain(at_s):
            source += " Records are missing there, and with them perhaps a change."
    else:
        identity = None
    if identity is None:
        return Explanation(name, at_s, f"The log of {name} has no checkpoint by then.")
    assert hold is not None
    reasons = Reasons(name, hold, view, run.name_of, identity.weight_scale, identity.cost_scale)
    if run.kind == "capture":
        return Explanation(name, at_s, *explain_claims(reasons, identity, run.manifest.has_numbers))
    if run.watched:
        source = "A status says what a node holds, but not the beliefs that would say why."
        return Explanation(name, at_s, source, *list_claims(reasons, identity))
    neighbors = sorted(view.neighbors.values(), key=lambda each: (-each.weight, each.cost))
    return Explanation(
        name,
        at_s,
        source,
        list(reasons.links(identity.b)) if identity.b else [],
        list(reasons.center(identity.mac)) if identity.centers else [],
        [_numbers(reasons, neighbor) for neighbor in neighbors],
    )


def _of_a_sleeper(run: Run, name: str, at_s: float, rest: Rest) -> Explanation:
    """Its own numbers are as old as its cold start, so these are its powered neighbors'."""
    if rest.state == "lost":
        return Explanation(name, at_s, f"{name} had missed its wakes, and was let go.")
    costs = []
    for other, identity in run.identities.items():
        history = run.histories[other]
        hold, logged = history.hold_at(at_s), history.view_at(at_s)
        is_center = hold and hold.center == identity.mac and run.running(other, at_s)
        if is_center and logged and (link := logged[1].neighbors.get(run.macs[name])):
            costs.append((link.cost / identity.cost_scale, other))
    prices = ", ".join(f"{other} at {cost:.4g}" for cost, other in sorted(costs))
    center = [
        f"{name} sleeps as a member of {rest.center}."
        if rest.state == "asleep" and rest.center
        else f"No center keeps {name}. It looks for one when it wakes."
    ]
    center += [f"It joins the cheapest center that replies to it: {prices}."] if costs else []
    source = "The numbers are those that its powered neighbors logged."
    return Explanation(name, at_s, source, [f"{name} is on a battery, and holds no links."], center)


def _absence(run: Run, name: str, boot: Boot | None, at_s: float) -> str:
    if boot is None:
        later = run.histories[name].boots
        return (
            f"The log of {name} starts at {later[0].start_s:.1f} s."
            if later
            else f"{name} never reported."
        )
    if run.switched_off(name, at_s):
        return f"{name} had been killed by then, and held nothing."
    return f"{name} had fallen silent at {boot.end_s:.1f} s."


def _replayed(run: Run, name: str, boot: Boot, at_s: float) -> tuple[Hold, View] | None:
    until_ms = boot.elapsed_ms(at_s)
    with closing(Payloads(run)) as payloads:
        follower = Follower(run, name, payloads)
        started = False
        for item in read_log(run.log_paths[name]):
            if isinstance(item, Line):
                if (item.boot_index, item.elapsed_ms) > (boot.index, until_ms):
                    break
                started = (
                    item.boot_index == boot.index and item.elapsed_ms >= until_ms - _LOOK_BACK_MS
                )
            if started:
                follower.take(item)
    if follower.lockstep is None or boot.is_uncertain(at_s):
        return None
    node = follower.lockstep.node
    return fields.hold(hold_fields(node.held())), fields.view(view_fields(node))


def _numbers(reasons: Reasons, neighbor: Neighbor) -> NeighborNumbers:
    hold, scale = reasons.hold, reasons.weight_scale
    held = {
        "link": hold.links,
        "bridge": hold.bridges,
        "center": (hold.center,),
        "member": hold.members,
    }
    return NeighborNumbers(
        reasons.name_of(neighbor.mac),
        [role for role, macs in held.items() if neighbor.mac in macs],
        neighbor.weight / scale,
        neighbor.inbox / scale,
        neighbor.outbox / scale,
        margin(neighbor) / scale,
        None if neighbor.estimate == "-" else neighbor.estimate,
        neighbor.cost / reasons.cost_scale,
        neighbor.open,
    )
