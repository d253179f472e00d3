"""`beliefmesh replay`."""

import difflib
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table
from rich.text import Text

from beliefmesh import feedback
from beliefmesh.api.options import VERIFY, only
from beliefmesh.api.waiting import judging
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, RunPath, with_flags
from beliefmesh.errors import InputError
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S, require
from beliefmesh.wording import counted

if TYPE_CHECKING:
    from beliefmesh.replay import Explanation, Replay
    from beliefmesh.runs import Run

Explain = Annotated[
    str | None,
    typer.Option(metavar="NODE", help="Say why this node holds its links and its center."),
]
At = Annotated[
    float | None,
    typer.Option(
        metavar="S", help="The second of the run to explain.", show_default="the one verified"
    ),
]


@with_flags(only(VERIFY, "network"))
def replay(
    path: RunPath,
    explain: Explain = None,
    at: At = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Run the logs through the node code again, and compare every payload and decision.

    Example: beliefmesh replay runs/monday --explain n7 --at 12
    """
    from beliefmesh.replay import replay_run
    from beliefmesh.runs import open_run

    if at is not None and explain is None:
        raise InputError("--at goes with --explain NODE")
    run = open_run(path, options["network"])
    if explain is not None:
        _explain(run, explain, at, as_json)
        return
    if run.kind == "capture":
        feedback.note("A capture does not show what each node received, so no node code is rerun.")
        feedback.note("These links and centers are rebuilt from the frames:")
        output.finish(judging(run, None, DEFAULT_TIME_LIMIT_S).result, as_json)
        return
    if run.watched:
        raise InputError(
            f"{path}: a watch keeps the nodes' statuses, and not what each received, so there is "
            "nothing to replay. `beliefmesh collect` fetches the boards' own logs"
        )
    outcome = replay_run(run)
    for warning in outcome.warnings:
        feedback.warn(warning)
    if as_json:
        print(outcome.to_json())
    else:
        _summarize(outcome)
    if outcome.verdict != "pass":
        raise typer.Exit(1)


def _summarize(outcome: "Replay") -> None:
    records, nodes = counted(outcome.records, "record"), len(outcome.nodes)
    facts = f"{records} of {counted(nodes, 'node')} reproduced bit for bit"
    if outcome.gaps:
        facts += f", with {counted(len(outcome.gaps), 'gap')}"
    output.headline(outcome.verdict, facts)
    divergences = [
        f"{'also' if number else 'first'} diverges: {divergence}"
        for number, divergence in enumerate(outcome.divergences)
    ]
    for lines in (divergences, outcome.problems, outcome.gaps):
        output.itemize(lines)


def _explain(run: "Run", wanted: str, at_s: float | None, as_json: bool) -> None:
    from beliefmesh.replay import explain
    from beliefmesh.sites.names import find_node
    from beliefmesh.sites.notices import listed

    index = find_node(run.names, wanted)
    if index is None:
        index = find_node([mac.hex(":") for mac in run.macs.values()], wanted)
    if index is None:
        known = {name.casefold(): name for name in run.names}
        near = difflib.get_close_matches(wanted.casefold(), known, n=1)
        hint = f"did you mean {known[near[0]]}?" if near else f"it has {listed(list(run.names))}"
        raise InputError(f"--explain {wanted}: {run.path} has no node of that name or MAC; {hint}")
    if at_s is not None:
        last_s = round(run.end_s, 1)
        require(
            0 <= at_s <= max(last_s, run.end_s), "--at", at_s, f"from 0 to {last_s:g} for this run"
        )
    explanation = explain(run, run.names[index], at_s, exact=True)
    if as_json:
        print(explanation.to_json())
        return
    heading = feedback.plain(f"{explanation.node} at {explanation.at_s:.1f} s. ", "bold")
    output.stdout.print(Text.assemble(heading, feedback.plain(explanation.source)))
    for title, sentences in (("Links", explanation.links), ("Center", explanation.center)):
        if sentences:
            output.stdout.print(Text(f"\n{title}", "bold"))
        for sentence in sentences:
            output.say(f"  {sentence}")
    if explanation.neighbors:
        output.stdout.print()
        output.stdout.print(_table(explanation))


def _table(explanation: "Explanation") -> Table:
    from beliefmesh.replay.reasons import number

    table = Table(box=None, pad_edge=False)
    numbers = ["weight", "inbox", "outbox", "margin"] if explanation.links else []
    numbers += ["cost"] if explanation.center else []
    table.add_column("neighbor", overflow="fold")
    for heading in numbers:
        table.add_column(heading, justify="right", overflow="fold")
    table.add_column("held as", overflow="fold")
    for row in explanation.neighbors:
        cells = [number(getattr(row, heading)) for heading in numbers]
        table.add_row(feedback.plain(row.name), *cells, ", ".join(row.roles))
    return table
