"""What the commands print. A user's text is never read as markup or as terminal codes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.text import Text

from beliefmesh.feedback import aligned, plain, stderr, warn
from beliefmesh.wording import counted

if TYPE_CHECKING:
    from beliefmesh.result import Centers, Energy, Links, Result, Score, Verdict

stdout = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)

_VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "incomplete": "bold yellow"}
_MOST_ITEMS = 20  # the rest are in the JSON result


def say(text: str) -> None:
    stdout.print(plain(text))


def error(text: str) -> None:
    stderr.print(Text("error: ", style="bold red") + plain(text))


def table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns of plain text that is never cut or wrapped, so that it can be pasted."""
    for line in aligned(rows):
        stdout.print(line)


def finish(result: Result, as_json: bool) -> None:
    """Print the result, and exit with 1 unless it passed."""
    for warning in result.warnings:
        warn(warning)
    if as_json:
        print(result.to_json())
    else:
        _summarize(result)
    if result.verdict != "pass":
        raise typer.Exit(1)


def _summarize(result: Result) -> None:
    facts = [counted(len(result.nodes), "node")]
    if result.settled_s is not None:
        facts.append(f"settled in {result.settled_s:.1f} s")
    if result.healed_s is not None:
        facts.append(f"healed in {result.healed_s:.1f} s")
    if result.frames is not None:
        facts.append(counted(result.frames, "frame"))
    if result.links_found is not None:
        facts.append(f"{result.links_found:.1%} of usable links found")
    headline(result.verdict, ", ".join(facts))
    if result.links:
        stdout.print("links    " + "; ".join(_score(result.links) + _links(result.links)))
    if result.centers:
        stdout.print("centers  " + "; ".join(_score(result.centers) + _centers(result.centers)))
    if result.delivery:
        stdout.print(f"delivery {result.delivery}")
    if result.energy:
        say(f"energy   {_energy(result.energy)}")
    itemize(result.problems)


def headline(verdict: Verdict, facts: str) -> None:
    stdout.print(Text.assemble((f"{verdict.upper():<8} ", _VERDICT_STYLES[verdict]), facts))


def itemize(sentences: Sequence[str]) -> None:
    for sentence in sentences[:_MOST_ITEMS]:
        say(f"  - {sentence}")
    if len(sentences) > _MOST_ITEMS:
        stdout.print(f"  and {len(sentences) - _MOST_ITEMS} more; --json lists them all")


def _score(score: Score) -> list[str]:
    parts = [] if score.value is None else [f"value {score.value:.9g}"]
    bound = score.bound if score.best_bound is None else score.best_bound
    if score.optimum is not None:
        parts.append(f"optimum {score.optimum:.9g}")
    elif bound is not None:
        parts.append(f"bound {bound:.9g} (no optimum proven)")
    if score.gap is not None:
        parts.append(f"gap {score.gap:.2%}" + (" to the bound" if score.optimum is None else ""))
    if score.true_gap is not None:
        parts.append(f"{score.true_gap:.2%} on the true weights")
    if score.valid is False:
        parts.append("NOT VALID")
    among = " among the nodes that reported" * (score.valid is None and score.value is not None)
    return [", ".join(parts) + among] if parts else []


def _links(links: Links) -> list[str]:
    if links.edges is None:
        return []
    parts = [counted(len(links.edges), "link")]
    if links.bridges:
        parts.append(counted(len(links.bridges), "bridge"))
    if links.components is not None:
        parts.append(counted(links.components, "component"))
    return [", ".join(parts)]


def _energy(nodes: dict[str, Energy]) -> str:
    sleepers = {name: node for name, node in nodes.items() if node.wakes is not None}
    wakes = sum(node.wakes or 0 for node in sleepers.values())
    text = f"{counted(len(sleepers), 'battery node')}, {counted(wakes, 'wake')}"
    if not (known := {n: node.mean_ma for n, node in sleepers.items() if node.mean_ma is not None}):
        return f"{text}; too few for an estimate"
    most = max(known, key=known.__getitem__)
    mean_ma = sum(known.values()) / len(known)
    return f"{text}; an estimated {mean_ma:.3g} mA on average, and {known[most]:.3g} mA at {most}"


def _centers(centers: Centers) -> list[str]:
    if centers.assignment is None:
        return []
    return [counted(sum(node == center for node, center in centers.assignment.items()), "center")]
