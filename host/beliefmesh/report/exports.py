"""The judged result for other tools: a spreadsheet, a graph library, a paper."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from beliefmesh.report.maps import Maps
from beliefmesh.report.page import title
from beliefmesh.report.rendering import render
from beliefmesh.report.timeline import Timeline
from beliefmesh.report.value_curves import ValueCurves
from beliefmesh.runs import Run
from beliefmesh.spreadsheets import as_text
from beliefmesh.verdict import Judgement, judge_run
from beliefmesh.wording import showable


class _Choice(NamedTuple):
    kind: str
    source: str
    target: str | None
    weight: float | None
    cost: float | None


def write_csv(run: Run, path: Path, judgement: Judgement | None = None) -> None:
    """A row for each node, link, bridge and membership."""
    # The byte-order mark is what makes Excel read UTF-8.
    with Path(path).open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(_Choice._fields)
        for choice in _choices(run, judgement or judge_run(run)):
            rows.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in choice)


def write_graphml(run: Run, path: Path, judgement: Judgement | None = None) -> None:
    """The judged nodes, and an edge for each pair that has a link, a bridge or a membership."""
    import networkx

    judgement = judgement or judge_run(run)
    result = judgement.result
    graph = networkx.Graph(name=showable(title(run)), verdict=result.verdict)
    positions = run.site_of(judgement.instance).positions
    center_costs = judgement.instance.center_costs if run.manifest.has_numbers else None
    for index, name in enumerate(result.nodes):
        values: dict[str, Any] = {"mac": run.macs[name].hex(":")}
        if positions is not None:
            values |= zip("xyz", positions[index].tolist(), strict=False)
        if center_costs is not None:
            own = float(center_costs[index])
            values |= {"center_cost": own} if math.isfinite(own) else {"can_be_center": False}
        if result.centers and result.centers.assignment:
            center = result.centers.assignment[name]
            values["is_center"] = center == name
            values |= {"center": showable(center)} if center else {}
        graph.add_node(showable(name), **values)
    for kind, source, target, weight, cost in _choices(run, judgement):
        if target is not None:
            ends = showable(source), showable(target)
            if not graph.has_edge(*ends):
                graph.add_edge(*ends, link=False, bridge=False, member=False)
            known = {kind: True, "weight": weight, "cost": cost}
            graph.edges[ends].update({key: v for key, v in known.items() if v is not None})
    with Path(path).open("wb") as file:
        networkx.write_graphml_xml(graph, file, named_key_ids=True)


def write_svg(run: Run, path: Path, judgement: Judgement | None = None) -> None:
    """The maps at the judged moment, side by side, each with its legend."""
    timeline = Timeline(run)
    maps = Maps(run, timeline, ValueCurves(run, judgement or judge_run(run), timeline))
    Path(path).write_text(render("figure.svg", title=title(run), maps=maps), encoding="utf-8")


def _choices(run: Run, judgement: Judgement) -> Iterator[_Choice]:
    instance, result = judgement.instance, judgement.result

    def number(column: Any, row: int | None) -> float | None:
        known = run.manifest.has_numbers and column is not None and row is not None
        return float(column[row]) if known and math.isfinite(column[row]) else None

    def between(kind: str, one: str, other: str) -> _Choice:
        row = instance.link(one, other)
        return _Choice(kind, one, other, number(instance.weights, row), number(instance.costs, row))

    assignment = (result.centers and result.centers.assignment) or {}
    for index, name in enumerate(result.nodes):
        if assignment.get(name) == name:
            yield _Choice("center", name, None, None, number(instance.center_costs, index))
        else:
            yield _Choice("node", name, None, None, None)
    if result.links:
        yield from (between("link", *ends) for ends in result.links.edges or ())
        yield from (between("bridge", *ends) for ends in result.links.bridges or ())
    for name, center in assignment.items():
        if center is not None and center != name:
            yield between("member", name, center)
