"""Sites as NetworkX's node-link data, which is also how a run folder keeps its instance."""

import math
from pathlib import PurePath
from typing import Any

from beliefmesh.sites.graph import FORMAT, OUR_KEY, TASK_OF, GraphReader
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.records import Record
from beliefmesh.sites.site import Site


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
            tasks.append(TASK_OF[label])
            for edge, value in zip(edges, values.tolist(), strict=True):
                edge[label] = value
    ours = {
        "format": FORMAT,
        "tasks": tasks,
        "radius": site.radius,
        "stated_center_costs": [
            name for index, name in enumerate(names) if index in site.stated_center_costs
        ],
    }
    if site.batteries:
        ours["batteries"] = [name for name in names if name in site.batteries]
    graph = {"name": site.name, OUR_KEY: ours}
    return {"directed": False, "multigraph": False, "graph": graph, "nodes": nodes, "edges": edges}


def from_node_link(data: Any, source: str) -> Site:
    """The site in parsed node-link data. Messages call it `source`."""
    reader = GraphReader(source, SiteOptions(), lambda key, index: f"{source}, {key}[{index}]")
    return reader.read(data, PurePath(source).stem)


def is_node_link(data: Any) -> bool:
    """Without links or ids, a list called "nodes" is a list of records like any other."""
    if not isinstance(data, dict) or "nodes" not in data:
        return False
    nodes = data["nodes"]
    if not isinstance(nodes, list) or not nodes or data.get("edges") or data.get("links"):
        return True
    return any(not isinstance(node, dict) or "id" in node for node in nodes)
