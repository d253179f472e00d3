"""Sites as NetworkX's node-link data, which is also how a run folder keeps its instance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.geometry import link_positions
from beliefmesh.sites.jsontext import line_of_item, parse_json
from beliefmesh.sites.links import LINK_NUMBERS, build_instance, merge_links, unit_weights
from beliefmesh.sites.names import check_names, identity, name_fault
from beliefmesh.sites.notices import Notices, at_line, listed, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.cells import parse_flag
from beliefmesh.sites.tables.columns import role_of
from beliefmesh_reference.instance import Floats, Indices

# Under this key of "graph" stands what the nodes and links cannot say by themselves.
_OUR_KEY = "beliefmesh"
_FORMAT = 1
_TASK_OF = {"weight": "links", "cost": "centers"}
_NODE_KEYS = {"id", "x", "y", "z", "pos", "center_cost", "can_be_center"}
_LINK_KEYS = {"source", "target", "key", *LINK_NUMBERS}

Record = dict[str, Any]
Where = Callable[[int], str]


def to_node_link(site: Site) -> dict[str, Any]:
    """Strict JSON data from which `from_node_link` restores all but the trace and the notices."""
    instance = site.instance
    names = instance.names
    nodes: list[Record] = [{"id": name} for name in names]
    if site.positions is not None:
        for node, position in zip(nodes, site.positions.tolist(), strict=True):
            node.update(zip("xyz", position, strict=False))
    center_costs = site.stated_center_costs
    if instance.center_costs is not None:
        center_costs = dict(enumerate(instance.center_costs.tolist()))
    for index, cost in center_costs.items():
        nodes[index] |= {"center_cost": cost} if math.isfinite(cost) else {"can_be_center": False}

    edges: list[Record] = [
        {"source": names[source], "target": names[target]}
        for source, target in instance.edges.tolist()
    ]
    tasks = []
    for label, values in (("weight", instance.weights), ("cost", instance.costs)):
        if values is not None:
            tasks.append(_TASK_OF[label])
            for edge, value in zip(edges, values.tolist(), strict=True):
                edge[label] = value
    ours = {
        "format": _FORMAT,
        "tasks": tasks,
        "radius": site.radius,
        "stated_center_costs": [
            name for index, name in enumerate(names) if index in site.stated_center_costs
        ],
    }
    graph = {"name": site.name, _OUR_KEY: ours}
    return {"directed": False, "multigraph": False, "graph": graph, "nodes": nodes, "edges": edges}


def from_node_link(data: Any, source: str) -> Site:
    """The site in parsed node-link data. Messages call it `source`."""
    reader = _Reader(source, SiteOptions(), lambda key, index: f"{source}, {key}[{index}]")
    return reader.read(data, PurePath(source).stem)


def read_node_link(text: str, name: str, source: str, options: SiteOptions) -> Site:
    def locate(key: str, index: int) -> str:
        return f"{at_line(source, line_of_item(text, key, index))}, {key}[{index}]"

    return _Reader(source, options, locate).read(parse_json(text, source), name)


@dataclass
class _Reader:
    source: str
    options: SiteOptions
    locate: Callable[[str, int], str]

    def __post_init__(self) -> None:
        self.notices = Notices()

    def read(self, data: Any, name: str) -> Site:
        links_key = self._links_key(data)
        nodes = self._records(data, "nodes", limits.MAX_NODES)
        links = self._records(data, links_key, limits.MAX_LINKS)
        at_node, at_link = partial(self.locate, "nodes"), partial(self.locate, links_key)
        graph = data["graph"] if isinstance(data.get("graph"), dict) else {}
        ours = self._our_part(graph)
        if not nodes and not ours:
            raise InputError(f"{self.source}: the site has no nodes")
        if isinstance(graph.get("name"), str) and not name_fault(graph["name"]):
            name = graph["name"]

        names = [_name(node, "id", at_node, index) for index, node in enumerate(nodes)]
        check_names(names, at_node)
        self._report_unread(nodes, _NODE_KEYS, "node")
        stated = _center_costs(nodes, at_node)
        positions_make_links = not links and not ours
        positions = self._positions(nodes, at_node, required=positions_make_links)
        if positions_make_links and positions is not None:
            self._report_options({"radius", "exponent"}, "a node-link site")
            radius, exponent = self.options.radius, self.options.exponent
            site = link_positions(name, self.source, names, positions, stated, radius, exponent)
            return self.notices.added_to(site)

        self._report_options(set(), "a node-link site that lists its links")
        if positions_make_links and len(names) > 1:
            self.notices.warnings.append(f"{self.source}: there are no links, and no x and y")
        ends = _ends(links, names, at_link)
        numbers = self._link_numbers(links, ours, at_link)
        edges, numbers = merge_links(names, ends, numbers, at_link, self.notices)
        if links and data.get("directed"):
            self.notices.notes.append("The graph is directed; each link is taken to work both ways")
        if stated and "cost" not in numbers and not ours:
            self.notices.warnings.append(
                f"{self.source}: the nodes' center costs are not used, as no link has a 'cost'"
            )
        instance = build_instance(names, edges, numbers.get("weight"), numbers.get("cost"), stated)
        site = Site(name, instance, positions, stated_center_costs=stated)
        if ours:
            own = set(ours["stated_center_costs"])
            stated = {index: cost for index, cost in stated.items() if names[index] in own}
            site = replace(site, radius=ours["radius"], stated_center_costs=stated)
        return self.notices.added_to(site)

    def _links_key(self, data: Any) -> str:
        if not isinstance(data, dict) or "nodes" not in data:
            raise InputError(
                f"{self.source}: not a node-link site, which is an object with 'nodes' and 'edges'"
            )
        if data.get("edges") and data.get("links") and data["edges"] != data["links"]:
            raise InputError(f"{self.source}: there are both 'edges' and 'links'; keep one")
        others = [key for key in data if key not in ("nodes", "graph") and data[key]]
        if "edges" not in data and "links" not in data:
            for key in others:
                if isinstance(data[key], list):
                    raise InputError(
                        f"{self.source}: there is {quote(key)}, but no 'edges' or 'links'"
                    )
        return "links" if "links" in others else "edges"

    def _records(self, data: Record, key: str, limit: int) -> list[Record]:
        records = [] if data.get(key) is None else data[key]
        if not isinstance(records, list):
            raise InputError(f"{self.source}: '{key}' must be a list, not {quote(records)}")
        limits.check_count(len(records), limit, key, self.source)
        for index, record in enumerate(records):
            if not isinstance(record, dict):
                raise InputError(f"{self.locate(key, index)}: {quote(record)} is not an object")
        return records

    def _our_part(self, graph: Record) -> Record | None:
        match graph.get(_OUR_KEY):
            case None:
                return None
            case {"format": int(version)} if version > _FORMAT:
                raise InputError(
                    f"{self.source}: written in format {version} by a newer beliefmesh; upgrade"
                )
            case {
                "tasks": list(),
                "radius": None | int() | float() as radius,
                "stated_center_costs": list(names),
            } as ours if 0 <= (radius or 0) <= limits.MAX_MAGNITUDE and all(
                isinstance(name, str) for name in names
            ):
                return dict(ours)
        raise InputError(f"{self.source}: '{_OUR_KEY}' in 'graph' is damaged; remove it")

    def _positions(self, nodes: list[Record], where: Where, required: bool) -> Floats | None:
        points = [_position(node, where, index) for index, node in enumerate(nodes)]
        axes = max(map(len, points), default=0)
        for index, point in enumerate(points):
            if len(point) < axes:
                fault = f"{where(index)}: '{'xyz'[len(point)]}' is missing"
                if required:
                    raise InputError(fault)
                self.notices.warnings.append(f"{fault}, so the site is drawn without positions")
                return None
        return np.array(points) if axes else None

    def _link_numbers(
        self, links: list[Record], ours: Record | None, where: Where
    ) -> dict[str, Floats]:
        posed = [
            label
            for label in LINK_NUMBERS
            if any(link.get(label) is not None for link in links)
            or (_TASK_OF[label] in ours["tasks"] if ours else not links)
        ]
        if not posed and not ours:
            unread = [key for key in _keys(links) if key not in _LINK_KEYS]
            return unit_weights(len(links), unread, self.source, self.notices)
        self._report_unread(links, _LINK_KEYS, "link")
        return {
            label: np.array(
                [_number(link.get(label), label, where, row) for row, link in enumerate(links)]
            )
            for label in posed
        }

    def _report_unread(self, records: list[Record], known: set[str], kind: str) -> None:
        unread = [key for key in _keys(records) if key not in known]
        for key in unread:
            if (meant := role_of(str(key))) in known:
                self.notices.warnings.append(
                    f"{self.source}: the {kind} attribute {quote(key)} is not read; "
                    f"rename it to '{meant}' if that is what it holds"
                )
        if unread:
            self.notices.notes.append(
                f"Unused {kind} attributes: {listed([quote(key) for key in unread])}"
            )

    def _report_options(self, used: set[str], kind: str) -> None:
        self.notices.warnings += self.options.unused({"encoding", *used}, self.source, kind)


def _keys(records: list[Record]) -> list[str]:
    return sorted(set().union(*records), key=str)


def _name(record: Record, key: str, where: Where, index: int) -> str:
    value = record.get(key)
    if isinstance(value, str):
        return value
    if value is None:
        raise InputError(f"{where(index)}: '{key}' is missing")
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return str(value).removesuffix(".0")
    if isinstance(value, list | tuple):  # NetworkX names the nodes of a grid by tuples.
        return str(tuple(value))
    raise InputError(f"{where(index)}: '{key}' must be text or a number, not {quote(value)}")


def _number(value: Any, label: str, where: Where, index: int, signed: bool = False) -> float:
    if type(value) is float and 0 <= value <= limits.MAX_MAGNITUDE:
        return value
    if value is None:
        raise InputError(f"{where(index)}: '{label}' is missing")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        number = None
    if number is None or isinstance(value, bool):
        raise InputError(f"{where(index)}: {label} {quote(value)} is not a number")
    if fault := limits.number_fault(number, signed):
        raise InputError(f"{where(index)}: {label} {quote(value)} {fault}")
    return number


def _position(node: Record, where: Where, index: int) -> list[float]:
    values: Any = [node.get(axis) for axis in "xyz"]
    if values == [None, None, None]:
        if (values := node.get("pos")) is None:
            return []
        if not isinstance(values, list | tuple) or len(values) not in (2, 3):
            raise InputError(f"{where(index)}: pos {quote(values)} is not two or three numbers")
    elif values[2] is None:
        values.pop()
    return [
        _number(value, axis, where, index, signed=True)
        for axis, value in zip("xyz", values, strict=False)
    ]


def _center_costs(nodes: list[Record], where: Where) -> dict[int, float]:
    stated = {}
    for index, node in enumerate(nodes):
        if node.get("center_cost") is not None:
            stated[index] = _number(node["center_cost"], "center_cost", where, index)
        if (value := node.get("can_be_center")) is not None:
            allowed = parse_flag(str(value))
            if allowed is None:
                raise InputError(
                    f"{where(index)}: can_be_center {quote(value)} is neither true nor false"
                )
            if not allowed:
                stated[index] = math.inf
    return stated


def _ends(links: list[Record], names: list[str], where: Where) -> Indices:
    index_of: dict[str | bytes, int] = {identity(name): index for index, name in enumerate(names)}
    index_of.update((name, index) for index, name in enumerate(names))
    ends = []
    for row, link in enumerate(links):
        for key in ("source", "target"):
            name = _name(link, key, where, row)
            node = index_of[name] if name in index_of else index_of.get(identity(name))
            if node is None:
                raise InputError(f"{where(row)}: unknown node {quote(name)}; it is not in 'nodes'")
            ends.append(node)
    return np.array(ends, dtype=np.int64).reshape(-1, 2)
