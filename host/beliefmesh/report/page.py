"""The report: one HTML file that needs no network."""

import json
from pathlib import Path

from markupsafe import Markup

from beliefmesh.report.charts import Chart
from beliefmesh.report.explanations import explanations
from beliefmesh.report.maps import Maps
from beliefmesh.report.node_table import node_rows
from beliefmesh.report.rendering import render
from beliefmesh.report.timeline import Timeline
from beliefmesh.report.value_curves import ValueCurves
from beliefmesh.runs import Run, layout
from beliefmesh.verdict import Judgement, judge_run
from beliefmesh.wording import showable
from beliefmesh_core import VERSION

_GENERATOR = b'<meta name="generator" content="beliefmesh '


def write_report(run: Run, path: Path | None = None, judgement: Judgement | None = None) -> Path:
    """Write the page, by default at `default_path(run)`, and return where it is."""
    path = default_path(run) if path is None else Path(path)
    judgement = judgement or judge_run(run)
    timeline = Timeline(run)
    curves = ValueCurves(run, judgement, timeline)
    by_task = {"links": curves.links, "centers": curves.centers}
    charts = {
        task: Chart(task, curve, run.faults, timeline.end_ms, run.jams)
        for task, curve in by_task.items()
        if curve
    }
    data = explanations(run, timeline)
    data["texts"] = [showable(text) for text in data["texts"]]
    data["curves"] = {task: vars(chart.curve) for task, chart in charts.items()}
    page = render(
        "report.html",
        version=VERSION,
        title=title(run),
        run=run,
        result=judgement.result,
        timeline=timeline,
        maps=Maps(run, timeline, curves),
        charts=charts,
        rows=node_rows(run, judgement, curves.instance),
        # With no "<" in it, nothing can end the script element that holds it.
        data=Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
    )
    path.write_text(page, encoding="utf-8")
    return path


def default_path(run: Run) -> Path:
    """In the folder, or beside a single log or capture."""
    if run.path.is_dir():
        return run.path / layout.REPORT
    return run.path.with_name(run.path.name + ".html")


def is_report(path: Path) -> bool:
    with path.open("rb") as file:
        return _GENERATOR in file.read(512)


def title(run: Run) -> str:
    return run.site.name if run.site and run.site.name else run.path.resolve().name
