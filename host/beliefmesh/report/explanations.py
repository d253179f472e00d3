"""Each node's explanations over time, packed for the page."""

from bisect import bisect_right
from typing import Any

from beliefmesh.replay import explain
from beliefmesh.replay.reasons import number
from beliefmesh.report.timeline import Timeline, to_ms
from beliefmesh.runs import Run

# An explanation takes a third of a millisecond and up to 2 KB. These many cover every change of a
# network of a hundred nodes; beyond that, each node keeps those that matter or last longest.
_MOST_EXPLANATIONS = 2000
_FEWEST_FOR_A_NODE = 2
_BEFORE_FAULT_S = 0.002


def explanations(run: Run, timeline: Timeline) -> dict[str, Any]:
    """`explanations` has a list for each node. Its sentences and rows are indices into `texts`."""
    texts: dict[str, int] = {}

    def shared(items: list[str]) -> list[int]:
        return [texts.setdefault(item, len(texts)) for item in items]

    allowed = max(_FEWEST_FOR_A_NODE, _MOST_EXPLANATIONS // len(run.names))
    by_node = []
    for name in run.names:
        own = []
        for at_s, until_ms in _spans(run, timeline, name, allowed):
            told = explain(run, name, at_s)
            rows = [
                [
                    *shared([row.name, ", ".join(row.roles)]),
                    *map(number, (row.weight, row.margin, row.cost)),
                ]
                for row in told.neighbors
            ]
            own.append(
                {
                    "from": to_ms(at_s),
                    "until": until_ms,
                    "source": shared([told.source]),
                    "links": shared(told.links),
                    "center": shared(told.center),
                    "rows": rows,
                }
            )
        by_node.append(own)
    return {"texts": list(texts), "explanations": by_node}


def _spans(run: Run, timeline: Timeline, name: str, allowed: int) -> list[tuple[float, int]]:
    """The seconds to explain, each with the millisecond at which the explanation changes."""
    history = run.histories[name]
    times = {0.0, *history.view_times(), *(at_s for at_s, _ in history.holds())}
    times |= {ms / 1000 for ms in timeline.running[name]}
    changes = sorted({to_ms(at_s): max(at_s, 0.0) for at_s in sorted(times)}.values())

    def last_by(at_s: float) -> int:
        return max(bisect_right(changes, at_s + 1e-6) - 1, 0)

    wanted = [last_by(run.judged_s), *(last_by(f.at_s - _BEFORE_FAULT_S) for f in run.faults)]
    ends = [*map(to_ms, changes[1:]), timeline.end_ms + 1]
    wanted += sorted(range(len(changes)), key=lambda k: to_ms(changes[k]) - ends[k])
    return [(changes[k], ends[k]) for k in sorted(list(dict.fromkeys(wanted))[:allowed])]
