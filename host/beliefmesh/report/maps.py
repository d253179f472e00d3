"""The maps, as layers of marks that each know when they show. map.svg draws them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from beliefmesh.report.placement import place
from beliefmesh.report.timeline import Pair, Timeline, Toggles, holds_at, unless
from beliefmesh.report.value_curves import ValueCurves
from beliefmesh.runs import Run
from beliefmesh.runs.status import SiteStatus
from beliefmesh.sites.names import parse_mac

WIDTH = 560
_LOWEST, _TALLEST = 220, 560
_MARGIN = 30
_MOST_LABELS = 100  # beyond this they show only when zoomed in
_LONGEST_LABEL = 40
_LETTER_WIDTH = 0.58  # of the font size, on average
_MOST_LINKS_IN_RANGE = 20_000
_DIRECTIONS = [(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)]

Point = tuple[float, float]
_Box = tuple[float, float, float, float]


class Mark(NamedTuple):
    points: tuple[Point, ...]
    """One for a node, two for a link."""
    toggles: Toggles
    shown: bool
    """At the judged moment."""


class Layer(NamedTuple):
    kind: str
    marks: list[Mark]

    @property
    def shown(self) -> int:
        return sum(mark.shown for mark in self.marks)


class Label(NamedTuple):
    text: str
    x: float
    y: float


@dataclass
class Map:
    task: str
    layers: list[Layer]
    """From the bottom up."""
    labels: list[Label] = field(default_factory=list)


class Maps:
    def __init__(self, run: Run, timeline: Timeline, curves: ValueCurves) -> None:
        held = timeline.held_at(timeline.judged_ms)
        # With no site to list the nodes, a neighbor that has no log is still part of the picture.
        strangers = set() if run.site else {name for ends in held for name in ends} - {*run.names}
        self.nodes = run.names
        self._names = (*run.names, *sorted(strangers))
        placement = place(self._names, run.site, curves.instance, held)
        self.caption = placement.caption
        points = placement.points - placement.points.min(axis=0)
        across, up = points.max(axis=0)
        room = np.array([WIDTH, _TALLEST]) - 2 * _MARGIN
        scale = 1 / max(across / room[0], up / room[1]) if across or up else 1.0
        self.width, self.height = WIDTH, max(_LOWEST, round(up * scale) + 2 * _MARGIN)
        self.at: dict[str, Point] = {
            name: (
                round(WIDTH / 2 + (x - across / 2) * scale, 1),
                round(self.height / 2 - (y - up / 2) * scale, 1),
            )
            for name, (x, y) in zip(self._names, points.tolist(), strict=True)
        }
        spacing = math.sqrt(WIDTH * self.height / len(self._names))
        self.radius = round(min(5.0, 0.62 * spacing**0.45 - 0.55 if spacing > 8 else 0.9), 2)
        self.has_labels = len(self._names) <= _MOST_LABELS
        self.font = round(min(11.0, spacing * (0.135 if self.has_labels else 0.2)), 1)
        self.scale_bar = _scale_bar(scale) if placement.to_scale and (across or up) else None
        names, edges = curves.instance.names, curves.instance.edges
        in_range = edges.tolist() if len(edges) <= _MOST_LINKS_IN_RANGE else []
        self.in_range = [(self.at[names[one]], self.at[names[other]]) for one, other in in_range]
        self._judged_ms = timeline.judged_ms
        self.maps = list(self._maps(run, timeline, curves))
        for each in self.maps:
            each.labels = self._labels(self._names, each.layers)

    def _maps(self, run: Run, timeline: Timeline, curves: ValueCurves) -> Iterator[Map]:
        off = self._dots("off", {n: unless([0], timeline.running.get(n, [])) for n in self._names})
        powered = {name: on for name, on in timeline.running.items() if name not in run.batteries}
        sleepers = self._dots("battery", {name: timeline.running[name] for name in run.sleepers})
        if run.scenario.task != "centers":
            yield Map(
                "links",
                [
                    self._lines("undecided", timeline.undecided),
                    self._lines("link", timeline.links),
                    self._lines("one-sided", timeline.one_sided),
                    self._lines("bridge", timeline.bridges),
                    self._lines("missed", curves.missed_links),
                    off,
                    self._dots("node", powered),
                    sleepers,
                ],
            )
        if run.scenario.task != "links":
            others = {n: unless(on, timeline.centers.get(n, [])) for n, on in powered.items()}
            yield Map(
                "centers",
                [
                    self._lines("member", timeline.members),
                    self._lines("one-sided", timeline.one_sided_members),
                    self._dots("missed-center", curves.missed_centers),
                    off,
                    self._dots("node", others),
                    sleepers,
                    self._dots("center", timeline.centers),
                ],
            )
        if run.status:
            yield self._routes(run.status, timeline, [off, self._dots("node", powered), sleepers])

    def _routes(self, status: SiteStatus, timeline: Timeline, dots: list[Layer]) -> Map:
        """Only the last status of each node is kept, so they show from the judged moment on."""
        on = {name for name, when in timeline.running.items() if holds_at(when, self._judged_ms)}
        nodes = {name: node for name, node in status.nodes.items() if name in on}
        then = [self._judged_ms]
        routes = {(name, node.parent): then for name, node in nodes.items() if node.parent in on}
        gateways = {name: timeline.running[name] for name, node in nodes.items() if node.hops == 0}
        return Map(
            "routes",
            [
                self._lines("route", routes),
                self._dots("losing", {n: then for n, node in nodes.items() if node.delivery.lost}),
                *dots,
                self._dots("gateway", gateways),
            ],
        )

    def _lines(self, kind: str, links: Mapping[Pair, Toggles]) -> Layer:
        return Layer(kind, self._marks(sorted(links.items())))

    def _dots(self, kind: str, nodes: Mapping[str, Toggles]) -> Layer:
        return Layer(kind, self._marks([((name,), toggles) for name, toggles in nodes.items()]))

    def _marks(self, items: Sequence[tuple[tuple[str, ...], Toggles]]) -> list[Mark]:
        return [
            Mark(
                tuple(self.at[name] for name in names), toggles, holds_at(toggles, self._judged_ms)
            )
            for names, toggles in items
            if toggles and all(name in self.at for name in names)
        ]

    def _labels(self, names: Sequence[str], layers: list[Layer]) -> list[Label]:
        """Each name on the side of its node that is freest of lines, nodes and other names."""
        clearance = self.radius * 1.3
        obstacles = _Obstacles(4 * self.font)
        for x, y in self.at.values():
            obstacles.add((x - clearance, y - clearance, x + clearance, y + clearance), 4.0)
        for mark in (mark for layer in layers for mark in layer.marks if self.has_labels):
            if mark.shown and len(mark.points) == 2:
                (x1, y1), (x2, y2) = mark.points
                steps = int(math.dist(*mark.points) / 3) + 1
                for x, y in zip(
                    np.linspace(x1, x2, steps), np.linspace(y1, y2, steps), strict=True
                ):
                    obstacles.add((x - 1, y - 1, x + 1, y + 1), 1.0)
        labels = []
        for name, text in zip(names, _short_names(names), strict=True):
            x, y = self.at[name]
            half_x, half_y = len(text) * self.font * _LETTER_WIDTH / 2, self.font * 0.45
            boxes = []
            for dx, dy in _DIRECTIONS:
                middle_x = x + dx * (clearance + 1) + round(dx) * half_x
                middle_x = min(max(middle_x, half_x), self.width - half_x)
                middle_y = y - dy * (clearance + 1) - round(dy) * half_y
                boxes.append(
                    (middle_x - half_x, middle_y - half_y, middle_x + half_x, middle_y + half_y)
                )
            box = min(boxes, key=obstacles.overlap)
            obstacles.add(box, 4.0)
            labels.append(Label(text, round(box[0] + half_x, 1), round(box[3] - half_y / 5, 1)))
        return labels


class _Obstacles:
    def __init__(self, cell: float) -> None:
        self._cell = cell
        self._grid: dict[tuple[int, int], list[tuple[_Box, float]]] = defaultdict(list)

    def add(self, box: _Box, weight: float) -> None:
        for cell in self._cells(box):
            self._grid[cell].append((box, weight))

    def overlap(self, box: _Box) -> float:
        left, top, right, bottom = box
        return sum(
            weight * (min(right, x2) - max(left, x1)) * (min(bottom, y2) - max(top, y1))
            for (x1, y1, x2, y2), weight in {o for c in self._cells(box) for o in self._grid[c]}
            if x1 < right and left < x2 and y1 < bottom and top < y2
        )

    def _cells(self, box: _Box) -> list[tuple[int, int]]:
        left, top, right, bottom = (int(edge // self._cell) for edge in box)
        return [(x, y) for x in range(left, right + 1) for y in range(top, bottom + 1)]


def _short_names(names: Sequence[str]) -> list[str]:
    """Where all names are MACs, their ends are enough."""
    if all(macs := [parse_mac(name) for name in names]):
        ends = [mac[-2:].hex(":") for mac in macs if mac]
        if len(set(ends)) == len(names):
            return ends
    return [n if len(n) <= _LONGEST_LABEL else n[: _LONGEST_LABEL - 1] + "…" for n in names]


def _scale_bar(scale: float) -> tuple[float, str]:
    """Its width on the map, and the round distance that this stands for."""
    most = WIDTH / 6 / scale
    decade = 10.0 ** math.floor(math.log10(most))
    distance = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= most)
    return round(distance * scale, 1), f"{distance:g}"
