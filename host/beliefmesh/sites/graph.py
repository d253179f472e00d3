"""The site in a graph's nodes and links, each a record of attributes, from JSON or GraphML."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.attributes import Records
from beliefmesh.sites.geodesy import degrees_warning, look_like_degrees, parse_degrees, project
from beliefmesh.sites.geometry import link_positions
from beliefmesh.sites.links import build_instance, merge_links, unit_weights
from beliefmesh.sites.measured import mean_receptions, measured_site
from beliefmesh.sites.names import check_names, identity, name_fault
from beliefmesh.sites.notices import Notices, listed, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.records import Record, check_objects
from beliefmesh.sites.roles import (
    ENDS,
    GLOBE,
    LINK_NUMBERS,
    MEASUREMENTS,
    PLANE,
    check_chosen,
    column_option,
    role_of,
    roles_of,
)
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.cells import rows_saying
from beliefmesh_reference.instance import Floats, Indices

# Under this key of "graph" stands what the nodes and links cannot say by themselves.
OUR_KEY = "beliefmesh"
FORMAT = 1
TASK_OF = {"weight": "links", "cost": "centers"}
_NODE_KEYS = {"id", "x", "y", "z", "pos", "center_cost", "can_be_center"}
_LINK_KEYS = {*ENDS, "key", *LINK_NUMBERS}
_NODE_ROLES = roles_of("node")
_LINK_ROLES = (*roles_of("link"), *MEASUREMENTS)


@dataclass
class GraphReader:
    source: str
    options: SiteOptions
    locate: Callable[[str, int], str]

    def __post_init__(self) -> None:
        self.notices = Notices()
        self._chosen = self.options.chosen
        check_chosen(self._chosen, _NODE_ROLES + _LINK_ROLES, self.source, "a graph")

    def read(self, data: Any, name: str) -> Site:
        links_key = self._links_key(data)
        nodes = self._records(data, "nodes", limits.MAX_NODES, _NODE_ROLES)
        links = self._records(data, links_key, limits.MAX_LINKS, _LINK_ROLES)
        graph = data["graph"] if isinstance(data.get("graph"), dict) else {}
        ours = self._our_part(graph)
        if not nodes.items and not ours:
            raise InputError(f"{self.source}: the site has no nodes")
        if isinstance(graph.get("name"), str) and not name_fault(graph["name"]):
            name = graph["name"]

        positions_make_links = not links.items and not ours
        # Links name their ends by "id", whatever the user would have the nodes called.
        name_key = "name" if self._chosen.get("name") else "id"
        id_key = "id" if nodes.has("id") else name_key
        nodes = nodes.complete([name_key, id_key], name_key, self.options, self.notices)
        if positions_make_links and (axes := self._axes(nodes)):
            nodes = nodes.complete(axes, name_key, self.options, self.notices)
        names = nodes.names(name_key)
        check_names(names, nodes.where)
        self._report_unread(nodes, _NODE_KEYS, "node")
        stated, batteries = _center_costs(nodes), self._batteries(nodes, names, ours)
        positions = self._positions(nodes, names, positions_make_links)
        if positions_make_links and positions is not None:
            self._report_options({"radius", "exponent"}, "a node-link site")
            radius, exponent = self.options.radius, self.options.exponent
            site = link_positions(name, self.source, names, positions, stated, radius, exponent)
            return self.notices.added_to(replace(site, batteries=batteries))

        self._report_options(set(), "a node-link site that lists its links")
        if positions_make_links and len(names) > 1:
            self.notices.warnings.append(
                f"{self.source}: there are no links, and no x and y; "
                "if the nodes have positions, name them with --column"
            )
        ids = nodes.names(id_key)
        if id_key != name_key:
            check_names(ids, nodes.where)
        if measurements := self._measurements(links):
            site = self._measured_site(name, names, ids, links, measurements)
            site = replace(
                site, positions=positions, stated_center_costs=stated, batteries=batteries
            )
            return self.notices.added_to(site)

        edges, numbers = self._given_links(names, ids, links, ours)
        if links.items and data.get("directed"):
            self.notices.notes.append("The graph is directed; each link is taken to work both ways")
        if stated and "cost" not in numbers and not ours:
            self.notices.warnings.append(
                f"{self.source}: the nodes' center costs are not used, as no link has a 'cost'"
            )
        instance = build_instance(names, edges, numbers.get("weight"), numbers.get("cost"), stated)
        site = Site(name, instance, positions, stated_center_costs=stated, batteries=batteries)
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

    def _records(self, data: Record, key: str, limit: int, roles: tuple[str, ...]) -> Records:
        records = [] if data.get(key) is None else data[key]
        if not isinstance(records, list):
            raise InputError(f"{self.source}: '{key}' must be a list, not {quote(records)}")
        limits.check_count(len(records), limit, key, self.source)
        where = partial(self.locate, key)
        check_objects(records, where)
        chosen = {role: name for role, name in self._chosen.items() if role in roles}
        found = Records(records, where)
        return (_with_pos_spread(found) if key == "nodes" else found).with_chosen(
            chosen, self.source
        )

    def _our_part(self, graph: Record) -> Record | None:
        match graph.get(OUR_KEY):
            case None:
                return None
            case {"format": int(version)} if version > FORMAT:
                raise InputError(
                    f"{self.source}: written in format {version} by a newer beliefmesh; upgrade"
                )
            case {
                "tasks": list(),
                "radius": None | int() | float() as radius,
                "stated_center_costs": list(names),
            } as ours if (
                0 <= (radius or 0) <= limits.MAX_MAGNITUDE
                and isinstance(batteries := ours.get("batteries", []), list)
                and all(isinstance(name, str) for name in names + batteries)
            ):
                return dict(ours)
        raise InputError(f"{self.source}: '{OUR_KEY}' in 'graph' is damaged; remove it")

    def _batteries(self, nodes: Records, names: list[str], ours: Record | None) -> frozenset[str]:
        if "battery" not in self._chosen:
            return frozenset(ours.get("batteries", ()) if ours else ()).intersection(names)
        flags = (None if node.get("battery") == "" else node.get("battery") for node in nodes.items)
        return frozenset(names[row] for row in rows_saying(True, flags, "battery", nodes.where))

    def _axes(self, nodes: Records) -> tuple[str, ...]:
        """The attributes that place a node. Angles count only where `--column` names them."""
        height = ("z",) * nodes.has("z")
        if any(map(self._chosen.get, GLOBE)):
            return GLOBE + height
        return PLANE + height if any(map(nodes.has, (*PLANE, "z"))) else ()

    def _positions(self, nodes: Records, names: list[str], make_links: bool) -> Floats | None:
        if not (axes := self._axes(nodes)):
            return None
        for index, lack in nodes.lacks(axes).items():
            self.notices.warnings.append(
                f"{nodes.where(index)}: {lack}, so the site is drawn without positions"
            )
            return None
        if axes[:2] == GLOBE:
            latitudes, longitudes = (parse_degrees(nodes.names(a), a, nodes.where) for a in GLOBE)
            plane = project(latitudes, longitudes, names, nodes.where)
            return np.column_stack([plane, *(nodes.numbers(a, signed=True) for a in axes[2:])])
        points = np.column_stack([nodes.numbers(axis, signed=True) for axis in axes])
        if make_links and not any(map(self._chosen.get, PLANE)) and look_like_degrees(points):
            self.notices.warnings.append(degrees_warning(points, self.source, column_option))
        return points

    def _measurements(self, links: Records) -> dict[str, str]:
        """The attribute for each measurement, unless the links' weights or costs are to be used."""
        asked = any(map(self._chosen.get, MEASUREMENTS))
        if asked and any(map(self._chosen.get, LINK_NUMBERS)):
            raise InputError("--column: give weight and cost, or rssi and delivery, but not both")
        if not asked and any(map(links.has, LINK_NUMBERS)):
            return {}
        roles = {key: role_of(key) for key in links.attributes if links.has(key)}
        return {
            role: key
            for key, role in roles.items()
            if role in MEASUREMENTS
            and (key == role or (role not in roles and role not in self._chosen))
        }

    def _measured_site(
        self, name: str, names: list[str], ids: list[str], links: Records, keys: dict[str, str]
    ) -> Site:
        self._report_unread(links, {*_LINK_KEYS, *keys.values()}, "link")
        links, ends = self._between_nodes(links, ids, list(keys.values()))
        rssi, delivery = (
            links.numbers(keys[role], signed=role == "rssi") if role in keys else None
            for role in MEASUREMENTS
        )
        trace = mean_receptions(ends, rssi, delivery, links.where, self.source, self.notices)
        return measured_site(name, names, trace, self.source, self.notices)

    def _given_links(
        self, names: list[str], ids: list[str], links: Records, ours: Record | None
    ) -> tuple[Indices, dict[str, Floats]]:
        posed = [
            label
            for label in LINK_NUMBERS
            if links.has(label) or (TASK_OF[label] in ours["tasks"] if ours else not links.items)
        ]
        links, ends = self._between_nodes(links, ids, posed)
        if posed or ours:
            self._report_unread(links, _LINK_KEYS, "link")
            numbers = {label: links.numbers(label) for label in posed}
        else:
            unread = [key for key in links.attributes if key not in _LINK_KEYS]
            numbers = unit_weights(len(ends), unread, self._chosen, self.source, self.notices)
        return merge_links(names, ends, numbers, links.where, self.notices)

    def _between_nodes(
        self, links: Records, ids: list[str], needed: list[str]
    ) -> tuple[Records, Indices]:
        """The links that have the needed numbers and two known ends, and those ends."""
        links = links.complete([*ENDS, *needed], None, self.options, self.notices)
        index_of: dict[str | bytes, int] = {identity(name): n for n, name in enumerate(ids)}
        index_of.update((name, n) for n, name in enumerate(ids))
        texts = [links.names(end) for end in ENDS]
        for text in {*texts[0], *texts[1]} - index_of.keys():
            index_of[text] = index_of.get(identity(text), -1)
        ends = np.array([[index_of[text] for text in end] for end in texts], np.int64).T
        unknown = {
            row: f"unknown node {quote(texts[end][row])}, which is not in 'nodes'"
            for row, end in np.argwhere(ends < 0).tolist()[::-1]
        }
        known = links.keeping(unknown, None, self.options, self.notices)
        return known, np.delete(ends, list(unknown), axis=0)

    def _report_unread(self, records: Records, known: set[str], kind: str) -> None:
        unread = [key for key in records.attributes if key not in known and key not in self._chosen]
        for key in unread:
            if (meant := role_of(key)) in known and meant not in self._chosen:
                self.notices.warnings.append(
                    f"{self.source}: the {kind} attribute {quote(key)} is not read; "
                    f"give {column_option(meant, key)} if that is what it holds"
                )
        if unread:
            self.notices.notes.append(
                f"Unused {kind} attributes: {listed([quote(key) for key in unread])}"
            )

    def _report_options(self, used: set[str], kind: str) -> None:
        self.notices.warnings += self.options.unused({"encoding", *used}, self.source, kind)


def _with_pos_spread(nodes: Records) -> Records:
    """With each `pos`, which NetworkX's layouts give, spread over x, y and z."""
    placed = list(nodes.items)
    for index, node in enumerate(placed):
        if (pos := node.get("pos")) is not None and all(node.get(a) is None for a in "xyz"):
            if not isinstance(pos, list | tuple) or len(pos) not in (2, 3):
                raise InputError(
                    f"{nodes.where(index)}: pos {quote(pos)} is not two or three numbers"
                )
            placed[index] = node | dict(zip("xyz", pos, strict=False))
    return replace(nodes, items=placed)


def _center_costs(nodes: Records) -> dict[int, float]:
    priced = [n for n, node in enumerate(nodes.items) if node.get("center_cost") is not None]
    stated = {index: nodes.number(index, "center_cost") for index in priced}
    flags = (node.get("can_be_center") for node in nodes.items)
    return stated | dict.fromkeys(rows_saying(False, flags, "can_be_center", nodes.where), math.inf)
