"""A sweep's page of plots: one HTML file with no script, that needs no network."""

import shlex

from beliefmesh.report.rendering import render
from beliefmesh.sweeps import plots
from beliefmesh.sweeps.grid import Grid
from beliefmesh.sweeps.rows import Row, Sweep
from beliefmesh.sweeps.summary import MEASURES, PASSED, summary
from beliefmesh_core import VERSION

_MOST_FAILURES = 50  # results.csv has them all


def plots_page(sweep: Sweep, grid: Grid, source: str) -> str:
    """`source` is the site as a command line would name it."""

    def command(row: Row) -> str:
        own = {keyword: row[keyword] for keyword in (*grid.varied, "seed")}
        return shlex.join(["beliefmesh", "simulate", source, *grid.flags(grid.fixed | own)])

    rows = sweep.rows
    found = {measure: set(measure.values(rows)) for measure in MEASURES}
    changing = [PASSED, *(measure for measure, values in found.items() if len(values) > 1)]
    varied = {keyword: values for keyword, values in grid.varied.items() if len(values) > 1}
    varied = varied or {"seed": list(grid.seeds)}
    axes = [plots.Axis(keyword, varied, rows) for keyword in varied if rows]
    failed = [row for row in rows if row["verdict"] != "pass"]
    return render(
        "sweep.html",
        package="beliefmesh.sweeps",
        version=VERSION,
        source=source,
        sweep=sweep,
        planned=len(grid.combinations()) * len(grid.seeds),
        seeds=len(grid.seeds),
        fixed=shlex.join(grid.flags(grid.fixed)),
        frame=plots,
        sections=[(axis, [axis.plot(measure, rows) for measure in changing]) for axis in axes],
        constants=[(each.title, *values) for each, values in found.items() if len(values) == 1],
        summary=summary(sweep),
        failed=len(failed),
        failures=[(row, command(row)) for row in failed[:_MOST_FAILURES]],
    )
