"""A run as a site, so that what it captured can be run again with other options."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.runs import Run, View
from beliefmesh.sites.site import Reception, Site, Trace
from beliefmesh.verdict.agreed import agreed_instance
from beliefmesh_core import frames
from beliefmesh_reference.instance import Instance, median_center_costs

Frame = tuple[int, int]
"""A boot counter and a sequence number."""


def site_from_run(run: Run, *, radio: bool = False) -> Site:
    """Every node of the run, killed ones too, with the numbers that its links had.

    With `radio`, it is a trace instead: the RSSI and delivery that the logs show in each direction.
    """
    if run.site is not None and not run.weighed_by_nodes:
        return replace(run.site, notes=(f"{run.path} is a run on given weights: using its site",))
    if not run.manifest.has_numbers:
        raise InputError(
            f"{run.path}: this capture has no measured weights, so it cannot be a site"
        )
    views = _last_views(run)
    if not views:
        raise InputError(f"{run.path}: no node logged its links, so this run cannot be a site")
    if len(run.names) == 1 and any(view.neighbors for view in views.values()):
        raise InputError(
            f"{run.path}: one node's log cannot be a site; "
            "a link needs a folder with the logs of both its ends"
        )
    measured = run.scenario.weights == "measured"
    links, centers = run.scenario.task != "centers", run.scenario.task != "links"
    instance = agreed_instance(
        views, run.macs, run.identity, links or measured, centers or measured, run.batteries
    ).instance
    site = run.site_of(instance)
    stated = dict(site.stated_center_costs)
    if centers:
        forbidden = np.flatnonzero(np.isinf(instance.require_costs()[1]))
        stated |= dict.fromkeys(forbidden.tolist(), np.inf)
    elif instance.costs is not None:  # nodes with no centers task log no opening cost
        opening = median_center_costs(len(views), instance.edges, instance.costs)
        opening[list(stated)] = list(stated.values())
        instance = replace(instance, center_costs=opening)
    unknown = [name for name in run.names if name not in views]
    site = replace(
        site,
        instance=instance,
        stated_center_costs=stated,
        notes=(f"Using the {len(instance.edges):,} links that the nodes of {run.path} rated",),
        warnings=(f"left out, having logged no links: {', '.join(unknown)}",) if unknown else (),
    )
    return _as_trace(run, site) if radio and measured else site


def _last_views(run: Run) -> dict[str, View]:
    """The views at the judged moment, with the last links of stopped nodes put back."""
    views = {}
    for name, history in run.histories.items():
        if logged := history.view_at(run.judged_s):
            views[name] = logged[1]
    for name in [name for name in views if not run.running(name, run.judged_s)]:
        mac = run.macs[name]
        for other, link in views[name].neighbors.items():
            if view := views.get(run.name_of(other)):
                view.neighbors.setdefault(mac, link._replace(mac=mac))
    return views


@dataclass
class _Tally:
    first: Frame
    last: Frame
    frames: int = 0
    rssi_sum: int = 0


def _as_trace(run: Run, site: Site) -> Site:
    names = site.instance.names
    boots = (boot for history in run.histories.values() for boot in history.boots)
    if run.kind == "capture" or any(boot.sparse for boot in boots):
        source = "a capture" if run.kind == "capture" else "a sparse log"
        raise InputError(
            f"--weights measured: {source} does not show what each node of {run.path} received; "
            "leave the option out, to use the weights that they agreed on"
        )
    broadcasts = {run.macs[name]: _broadcasts(run, name) for name in names}
    mean = {}
    for receiver, name in enumerate(names):
        for mac, tallies in _tallies(run, name, broadcasts).items():
            rank = broadcasts[mac]
            sent = sum(rank[each.last] - rank[each.first] + 1 for each in tallies)
            heard = sum(each.frames for each in tallies)
            rssi = sum(each.rssi_sum for each in tallies) / heard
            sender = site.instance.index[run.name_of(mac)]
            mean[sender, receiver] = Reception(rssi, min(1.0, heard / max(sent, 1)))
    pairs = sorted(pair for pair in mean if pair[0] < pair[1] and pair[::-1] in mean)
    return replace(
        site,
        instance=Instance(names, np.array(pairs, dtype=np.int64).reshape(-1, 2)),
        trace=Trace(mean),
        notes=(
            f"Using the RSSI and delivery in the logs of {run.path}; "
            "the losses include that run's collisions",
        ),
    )


def _broadcasts(run: Run, name: str) -> dict[Frame, int]:
    """How many logged broadcasts came before each."""
    rank: dict[Frame, int] = {}
    for record in run.records(name, {"tx"}):
        sent = record.readable
        if sent and sent.to is None and (header := frames.decode_header(sent.payload)):
            rank.setdefault(header[2:], len(rank))
    return rank


def _tallies(
    run: Run, name: str, broadcasts: dict[bytes, dict[Frame, int]]
) -> dict[bytes, list[_Tally]]:
    """For each sender, a tally for each stretch in which this node's log would show its frames."""
    tallies: dict[bytes, list[_Tally]] = defaultdict(list)
    current: dict[bytes, _Tally] = {}
    peers, previous = {}, None
    for record in run.records(name):
        if previous != (record.boot, record.number - 1):
            current.clear()
        previous = record.boot, record.number
        if record.kind == "peer" and (peer := record.readable):
            peers[peer.slot] = peer
        elif record.kind in ("rx", "step"):
            for heard in record.readable or ():
                peer = peers.get(heard.slot)
                if peer and (frame := (peer.boot, heard.sequence)) in broadcasts.get(peer.mac, ()):
                    if peer.mac not in current:
                        current[peer.mac] = _Tally(frame, frame)
                        tallies[peer.mac].append(current[peer.mac])
                    tally = current[peer.mac]
                    tally.last = frame
                    tally.frames += 1
                    tally.rssi_sum += heard.rssi
    return tallies
