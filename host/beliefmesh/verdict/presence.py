"""Which nodes can be judged at a moment, and which should be there and are not."""

from dataclasses import dataclass, field

from beliefmesh.logs.fields import Hold, View
from beliefmesh.runs.run import Run
from beliefmesh.runs.sleepers import Rest
from beliefmesh.runs.status import NodeStatus


@dataclass
class Presence:
    holds: dict[str, Hold] = field(default_factory=dict)
    """For each node that was running and reported, in the order of the run's names."""
    views: dict[str, View] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)
    """For each node that should have reported, a sentence that names it."""
    doubtful: set[str] = field(default_factory=set)
    """Nodes whose log may lack a change since their last `hold`."""
    stranded: list[str] = field(default_factory=list)
    """Battery nodes that have yet to find out that their center is gone, or to find the next."""


def presence_at(run: Run, at_s: float) -> Presence:
    presence = Presence()
    for name, history in run.histories.items():
        if run.switched_off(name, at_s):
            continue
        boot, hold, view = history.boot_at(at_s), history.hold_at(at_s), history.view_at(at_s)
        if rest := run.rest_at(name, at_s):
            _add_sleeper(run, presence, name, rest, at_s)
        elif not history.boots:
            presence.missing[name] = f"{name} never reported"
        elif boot is None:
            start_s = history.boots[0].start_s
            presence.missing[name] = f"{name} has no log before {start_s:.1f} s"
        elif not run.running(name, at_s):
            presence.missing[name] = f"{name} fell silent at {boot.end_s:.1f} s"
        elif hold is None or (view is None and run.weighed_by_nodes):
            presence.missing[name] = f"{name} has no checkpoint in its log by {at_s:.1f} s"
        else:
            presence.holds[name] = hold
            presence.views[name] = view[1] if view else View(None, {})
            if boot.is_uncertain(at_s):
                presence.doubtful.add(name)
    if run.manifest.scenario is None:
        _add_unlogged(run, presence)
    return presence


def _add_sleeper(run: Run, presence: Presence, name: str, rest: Rest, at_s: float) -> None:
    center = rest.center
    if center is not None and not _is_accounted_for(run, center, at_s):
        presence.missing[name] = f"{name} sleeps under {center}, whose log would have to tell of it"
    elif rest.state == "asleep":
        presence.holds[name] = run.hold_at(name, at_s) or Hold()
        presence.views[name] = View(None, {})
        if run.watched and run.watched.nodes.get(name, NodeStatus()).awaited:
            presence.doubtful.add(name)
    elif rest.state == "stranded":
        presence.stranded.append(name)
    else:
        presence.missing[name] = (
            f"{name} has missed its wakes: no center has kept it since {rest.since_s:.1f} s"
        )


def _is_accounted_for(run: Run, name: str, at_s: float) -> bool:
    return name in run.macs and (run.running(name, at_s) or run.switched_off(name, at_s))


def _add_unlogged(run: Run, presence: Presence) -> None:
    """With no plan to list the nodes, any neighbor of one is part of the network."""
    known = set(run.macs.values())
    for name, view in presence.views.items():
        for mac in view.neighbors:
            if mac not in known:
                other = run.name_of(mac)
                presence.missing.setdefault(other, f"{other}, a neighbor of {name}, has no log")
