"""A run, read from its folder or from loose logs. Each part is read when it is first asked for."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from beliefmesh.logs import fields
from beliefmesh.logs.clocks import Alignment, Watched, align
from beliefmesh.logs.combined import LogFile
from beliefmesh.logs.fields import Hold, Identity
from beliefmesh.logs.history import SILENT_S, Boot, History, scan
from beliefmesh.logs.reader import Line, read_log
from beliefmesh.runs.manifest import Manifest
from beliefmesh.runs.sleepers import Rest, Sleeper, find_sleepers
from beliefmesh.runs.status import SiteStatus
from beliefmesh.runs.watched import place_watched
from beliefmesh.scenario import Fault, Jam, Scenario
from beliefmesh.sites.site import Site
from beliefmesh_core.records import SPARSE_EVERY_MS
from beliefmesh_reference.instance import Instance

# Between its rare `stat`s, a sparse log has one only when the node is stopped.
_SPARSE_SILENT_S = SPARSE_EVERY_MS / 1000 + 10
_CLOCK_ERROR_S = 0.05  # between a fault and the boot that it causes, as the host saw them
_MOMENT_S = 0.002


class Record(NamedTuple):
    at_s: float
    """The run second."""
    boot: int
    number: int
    ms: int
    kind: str
    fields: str

    @property
    def value(self) -> Any:
        """The fields as the types of `logs.fields`, or as text for a kind that has no parser.

        Raises ValueError if they cannot be read.
        """
        return fields.PARSERS.get(self.kind, str)(self.fields)

    @property
    def readable(self) -> Any:
        """As `value`, but None where that raises."""
        try:
            return self.value
        except ValueError:
            return None


@dataclass(eq=False)
class Run:
    """What happened, as the logs tell it. Get one from `open_run`."""

    path: Path
    is_folder: bool
    """Whether `path` is a run folder, which keeps results, and not loose logs."""
    manifest: Manifest
    log_paths: Mapping[str, tuple[LogFile, ...]]
    """The files that exist, for every node. Of one with several boards, the node's own part."""
    site: Site | None
    """With its positions and the given numbers, but not its trace. None if only logs are known."""

    @property
    def kind(self) -> str:
        """One of `layout.Kind`, or without a run folder `logs` or `capture`."""
        return self.manifest.kind

    @property
    def status(self) -> SiteStatus | None:
        """What the gateways told of each node, if there were any."""
        return self.manifest.status

    @property
    def watched(self) -> SiteStatus | None:
        """The same, if the logs are not the nodes' own, but were made from their statuses."""
        return self.status if self.kind == "watched" else None

    @property
    def macs(self) -> Mapping[str, bytes]:
        return self.manifest.macs

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Every node of the run, dead or alive."""
        return tuple(self.macs)

    def name_of(self, mac: bytes) -> str:
        """A node's name, or the MAC spelled out if it is not one of `names`."""
        return self._names_by_mac.get(mac) or mac.hex(":")

    @cached_property
    def batteries(self) -> frozenset[str]:
        """The nodes that sleep. Where no host chose them, the logs say, and else the site."""
        if self.manifest.scenario:
            return frozenset(self.manifest.scenario.battery or ())
        boots = (boot for history in self.histories.values() for boot in history.boots)
        said = {self.name_of(woke.mac) for boot in boots for _, woke in boot.wakes}
        said |= self.site.batteries if self.site else set()
        return frozenset(
            name
            for name in self.names
            if (self.identities[name].battery if name in self.identities else name in said)
        )

    @cached_property
    def sleepers(self) -> Mapping[str, Sleeper]:
        """Each of `batteries`, in the order of `names`."""
        return find_sleepers(self)

    def rest_at(self, name: str, at_s: float) -> Rest | None:
        """How a battery node stands then. None for any other, and for one that is not asleep."""
        if name not in self.batteries or self.switched_off(name, at_s):
            return None
        return self.sleepers[name].at(at_s)

    def hold_at(self, name: str, at_s: float) -> Hold | None:
        """What a node holds then: by its own log, or while it sleeps by its center's."""
        if (rest := self.rest_at(name, at_s)) is None:
            return self.histories[name].hold_at(at_s)
        return Hold(center=self.macs.get(rest.center or "") if rest.state == "asleep" else None)

    @property
    def faults(self) -> list[Fault]:
        """The kills, reboots and joins that the host caused, in order of time."""
        return self.manifest.faults

    @property
    def jams(self) -> list[Jam]:
        """In order of their starts."""
        planned = self.manifest.scenario.jams if self.manifest.scenario else ()
        return sorted([*planned, *self.manifest.jams], key=lambda jam: jam.at_s)

    @property
    def disturbances(self) -> list[float]:
        """The second of each fault, and of each jam's start and end, up to the judged moment."""
        seconds = [fault.at_s for fault in self.faults]
        seconds += [at_s for jam in self.jams for at_s in (jam.at_s, jam.end_s)]
        return sorted(at_s for at_s in seconds if at_s <= self.judged_s)

    @cached_property
    def scenario(self) -> Scenario:
        """The options, with `task` and `weights` chosen: the host's, or else the boards' own."""
        if self.manifest.scenario:
            return self.manifest.scenario
        if (own := self.identity) is None:
            return Scenario(task="both", weights="measured")
        return Scenario(
            task=own.task,
            b=own.b or Scenario.b,
            weights="measured" if own.measured else "given",
            connect=own.connect,
            tolerance=self.watched.tolerance if self.watched else Scenario.tolerance,
        )

    @property
    def hosted(self) -> bool:
        """Whether a host started the boards and watched them, unlike logs that were collected."""
        return self.manifest.hosted

    @cached_property
    def weighed_by_nodes(self) -> bool:
        """Whether only the logs have the links' numbers: they were measured, or no site is kept."""
        if self.scenario.weights == "measured" or self.site is None:
            return True
        given, task = self.site.instance, self.scenario.task
        return (
            not given.index.keys() >= set(self.names)
            or (task != "centers" and given.weights is None)
            or (task != "links" and given.costs is None)
        )

    def site_of(self, instance: Instance) -> Site:
        """Some of the run's nodes as a site, with what the run's own site says of them."""
        site = self.site
        if site is None or not site.instance.index.keys() >= set(instance.names):
            site = Site(self.path.resolve().stem, instance)
        return replace(site.part(instance), batteries=self.batteries.intersection(instance.names))

    @cached_property
    def identity(self) -> Identity | None:
        """The first `node` record with the most usual settings, for what all should share."""
        identities = self.identities.values()
        kinds = Counter((own.task, own.measured) for own in identities)
        alike = Counter(map(_shared_settings, identities))
        return max(
            identities,
            key=lambda own: (kinds[own.task, own.measured], alike[_shared_settings(own)]),
            default=None,
        )

    @cached_property
    def identities(self) -> dict[str, Identity]:
        """Each node's `node` record: of the boot that is judged, or else its last."""
        found = {}
        for name, history in self.histories.items():
            boot = history.boot_at(self.judged_s)
            if identity := (boot and boot.identity) or history.identity:
                found[name] = identity
        return found

    @cached_property
    def node_versions(self) -> set[str]:
        boots = (boot for history in self.histories.values() for boot in history.boots)
        return {boot.identity.node_version for boot in boots if boot.identity}

    @property
    def histories(self) -> Mapping[str, History]:
        """By name: boots, the timeline of holds and views, gaps and counters."""
        return self._aligned[0]

    @property
    def judged_s(self) -> float:
        """The moment that `verify` judges: the end, or the last at which all boards ran."""
        return self._aligned[1].judged_s

    @property
    def warnings(self) -> list[str]:
        """The host's own, and any doubt about the clocks."""
        return self.manifest.warnings + self._aligned[1].warnings

    @cached_property
    def end_s(self) -> float:
        """When the run ended, or else its last record."""
        if self.watched:
            return self.watched.at_s
        if self.hosted and self.manifest.end_s is not None:
            return self.manifest.end_s
        boots = (boot for history in self.histories.values() for boot in history.boots)
        return max((boot.end_s for boot in boots), default=0.0)

    def judged_boots(self, name: str) -> list[Boot]:
        """With no host to mark the start, a board's earlier boots belong to other days."""
        history = self.histories[name]
        if self.hosted:
            return history.boots
        boot = history.boot_at(self.judged_s)
        return [boot] if boot else []

    def running(self, name: str, at_s: float) -> bool:
        """Whether a node had booted by then, and had neither been killed nor stopped."""
        if rest := self.rest_at(name, at_s):
            return rest.state != "lost"
        boot = self.histories[name].boot_at(at_s)
        if boot is None or self.switched_off(name, at_s):
            return False
        if self.watched:
            return at_s <= boot.end_s + _CLOCK_ERROR_S
        if at_s > boot.end_s and any(
            fault.node == name and boot.start_s + _CLOCK_ERROR_S < fault.at_s <= at_s
            for fault in self.faults
        ):
            return False  # it was rebooted, and is not back yet
        never_stopped = boot.sparse and not self.manifest.finished
        return at_s - boot.end_s <= (_SPARSE_SILENT_S if never_stopped else SILENT_S)

    def stopped_s(self, name: str, boot: Boot) -> float:
        """When one boot of a node ended. Infinite if it ran to the end."""
        later = (each.start_s for each in self.histories[name].boots if each.index > boot.index)
        next_s = next(later, math.inf)
        for fault in self.faults:
            if (fault.kind, fault.node) == ("kill", name) and boot.start_s <= fault.at_s <= next_s:
                return fault.at_s
        if self.running(name, min(next_s - _MOMENT_S, self.end_s)):
            return next_s
        was_judged = boot.start_s <= self.judged_s < next_s and self.running(name, self.judged_s)
        return min(max(boot.end_s, self.judged_s if was_judged else 0) + _MOMENT_S, next_s)

    def switched_off(self, name: str, at_s: float) -> bool:
        """Whether the host had killed this node by then, or had not yet let it join."""
        done = [fault for fault in self.faults if fault.node == name and fault.at_s <= at_s]
        if done:
            return done[-1].kind == "kill"
        planned = sorted(fault for fault in self.scenario.faults if fault.node == name)
        return bool(planned) and planned[0].kind == "join"

    def records(self, name: str, kinds: Collection[str] | None = None) -> Iterator[Record]:
        """Stream a node's intact records in order, all or only those of some kinds."""
        boots = {boot.index: boot for boot in self.histories[name].boots}
        for item in read_log(self.log_paths[name]):
            if not isinstance(item, Line) or (kinds is not None and item.kind not in kinds):
                continue
            if boot := boots.get(item.boot_index):
                at_s = boot.at_s(item.elapsed_ms)
                yield Record(at_s, item.boot, item.number, item.ms, item.kind, item.fields)

    @cached_property
    def _names_by_mac(self) -> dict[bytes, str]:
        return {mac: name for name, mac in self.macs.items()}

    @cached_property
    def _aligned(self) -> tuple[dict[str, History], Alignment]:
        histories = {name: scan(self.log_paths[name], mac) for name, mac in self.macs.items()}
        if self.watched:
            place_watched(histories, self.watched)
            return histories, Alignment(self.watched.at_s, [])
        watched = Watched(self.manifest.anchors, self.manifest.end_s) if self.hosted else None
        return histories, align(self.macs, histories, self.log_paths, watched)


def _shared_settings(own: Identity) -> tuple[object, ...]:
    """Boards print the last digits of a scale differently."""
    scales = f"{own.weight_scale:.5g} {own.cost_scale:.5g}"
    return own.task, own.measured, own.b, own.connect, scales
