"""The table of a watch: a row for each node, with those in trouble first."""

from beliefmesh.result import Result
from beliefmesh.runs.status import NodeStatus, SiteStatus

_HEADINGS = ("node", "state", "last word", "hops", "center", "arrived", "lost", "boots", "heap")
_UNITS = ((86_400, "d"), (3600, "h"), (60, "min"))


def rows(status: SiteStatus) -> list[tuple[str, ...]]:
    nodes = sorted(status.nodes.items(), key=lambda item: item[1].is_there)
    return [_HEADINGS, *(_row(name, node, status.at_s) for name, node in nodes)]


def headline(status: SiteStatus, result: Result | None) -> str:
    states = [node.state for node in status.nodes.values()]
    parts = [", ".join(f"{states.count(state)} {state}" for state in sorted(set(states)))]
    for task, score in (("links", result.links), ("centers", result.centers)) if result else ():
        if score and score.gap is not None:
            parts.append(f"{task} {score.gap:.2%} from the optimum")
    verdict = result.verdict.upper() if result else "WAITING"
    return f"{verdict:<8} " + "; ".join([*parts, str(status.delivery)])


def _row(name: str, node: NodeStatus, now_s: float) -> tuple[str, ...]:
    counts = node.delivery.arrived, node.delivery.lost, node.boots, node.free_heap
    ago = "never" if node.heard_s is None else _ago(max(now_s - node.heard_s, 0))
    return name, node.state, ago, _count(node.hops), node.center or "-", *map(_count, counts)


def _count(number: int | None) -> str:
    return "-" if number is None else f"{number:,}"


def _ago(seconds: float) -> str:
    size, unit = next((each for each in _UNITS if seconds >= 2 * each[0]), (1, "s"))
    return f"{seconds // size:.0f} {unit} ago"
