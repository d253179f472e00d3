"""The evidence that nodes which hold no link could have had one."""

import math
from collections import Counter
from collections.abc import Iterator

from beliefmesh.runs.manifest import Truth
from beliefmesh.runs.run import Run
from beliefmesh.verdict.answer import linked_names
from beliefmesh.verdict.truth import true_instance
from beliefmesh_core.rating import USABLE_PERCENT
from beliefmesh_reference.instance import Instance


def why_a_link_was_possible(run: Run, judged: Instance, radio: Truth | None) -> str | None:
    """The end of a sentence that names two running nodes, or None if nothing shows a link."""
    return next(_evidence(run, judged, radio), None)


def _evidence(run: Run, judged: Instance, radio: Truth | None) -> Iterator[str]:
    for link, (one, other) in enumerate(linked_names(judged)):
        if judged.weights is None or judged.weights[link] > 0:
            how = "rate the one between them" if run.weighed_by_nodes else "are in range"
            yield f"{one} and {other} {how}"
    if not run.weighed_by_nodes or len(judged.names) < 2:
        return
    if radio and run.site:
        index = run.site.instance.index
        for one, other in linked_names(true_instance(run.site, radio, judged.names)):
            there, back = (index[one], index[other]), (index[other], index[one])
            yield (
                f"the radio between {one} and {other} delivers "
                f"{radio.receptions[there].delivery:.0%} and {radio.receptions[back].delivery:.0%}"
            )
    elif run.hosted and run.kind in ("physical", "virtual") and run.scenario.weights == "measured":
        yield (
            f"{judged.names[0]} and {judged.names[1]} ran at one host, and so should hear each "
            "other; `beliefmesh selftest` tests their radios"
        )
    else:
        yield from _heard_each_other(run, judged.names)


def _heard_each_other(run: Run, names: tuple[str, ...]) -> Iterator[str]:
    """Compares counts since the last board started. A sparse log samples both sides alike."""
    since_s = max(
        boot.start_s for name in names if (boot := run.histories[name].boot_at(run.judged_s))
    )
    sent: Counter[str] = Counter()
    heard: Counter[tuple[str, str]] = Counter()
    for name in names:
        peers: dict[int, str] = {}
        for record in run.records(name, {"peer", "rx", "step", "tx"}):
            if (value := record.readable) is None:
                continue
            if record.kind == "peer":
                peers[value.slot] = run.name_of(value.mac)
            elif not since_s <= record.at_s <= run.judged_s:
                continue
            elif record.kind == "tx":
                sent[name] += value.to is None
            else:
                heard.update((peers[frame.slot], name) for frame in value if frame.slot in peers)
    usable = {pair for pair, count in heard.items() if _is_surely_usable(count, sent[pair[0]])}
    for one, other in sorted(usable):
        if (other, one) in usable:
            yield f"{one} and {other} heard enough of each other's frames"


def _is_surely_usable(heard: int, sent: int) -> bool:
    """By two standard deviations, since a sparse log has few frames to count."""
    share = USABLE_PERCENT / 100
    return sent > 0 and heard >= share * sent + 2 * math.sqrt(share * (1 - share) * sent)
