"""Traces of a running network, whose nodes report now and then on the neighbors that they use.

Such a report is no burst. A neighbor that it leaves out was not measured, so nothing is filled in.
Its delivery counts frames that were acknowledged, which takes both directions, so a report from
either end stands for both.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

from beliefmesh.sites.bursts import Report, mean_rssi
from beliefmesh.sites.measured import is_usable
from beliefmesh.sites.site import Reception, Trace

_HEALTH_TYPE = re.compile(r"HRNEIGHBORS$|HEALTH", re.IGNORECASE)
_BURST_TYPE = re.compile(r"BURST", re.IGNORECASE)
_GOOD = 0.8


def stated_as_health(trace_type: object) -> bool | None:
    """What the `type` in a trace's first line says, if it says either."""
    if _HEALTH_TYPE.search(str(trace_type)):
        return True
    return False if _BURST_TYPE.search(str(trace_type)) else None


def sign_of_health(reports: list[Report], frame_counts: Sequence[str], bursts: Trace) -> str | None:
    """What in the rows speaks against `bursts`, their reading as bursts, if anything does."""
    if not all(report.delivery for report in reports):
        return None  # A file that writes down its silences leaves none to guess at.
    counts = Counter(filter(None, frame_counts))
    if counts and max(counts.values()) * 2 < counts.total():
        return "the number of frames differs from row to row"
    # A link that delivers well is heard in most bursts, and from both ends.
    deliveries = defaultdict(list)
    for report in reports:
        deliveries[min(report[1:3]), max(report[1:3])].append(report.delivery)
    good = [
        pair for pair, all_of in deliveries.items() if len(all_of) > 2 and fmean(all_of) > _GOOD
    ]
    usable = {direction for direction, mean in bursts.mean.items() if is_usable(mean.delivery)}
    lost = sum(not {(a, b), (b, a)} <= usable for a, b in good)
    if lost > max(1, len(good) / 2):
        return "most good pairs are reported seldom, or from one end"
    return None


def trace_of_health(reports: list[Report]) -> Trace:
    by_pair: dict[tuple[int, int], list[Report]] = defaultdict(list)
    for report in sorted(reports, key=lambda report: report[:3]):
        by_pair[min(report[1:3]), max(report[1:3])].append(report)
    trace = Trace({}, {})
    for (a, b), reported in sorted(by_pair.items()):
        heard = [Reception(one.rssi, one.delivery) for one in reported if one.delivery]
        if not heard:
            continue
        mean = Reception(mean_rssi(heard), fmean(one.delivery for one in reported))
        samples = [
            (one.time, Reception(one.rssi if one.delivery else mean.rssi, one.delivery))
            for one in reported
        ]
        for direction in ((a, b), (b, a)):
            trace.mean[direction], trace.samples[direction] = mean, samples
    return trace
