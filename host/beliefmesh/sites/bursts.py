"""From the reports of a trace of bursts to the conditions of each direction.

In a round, one node sends a burst, and each node that heard some of it files a report. A node
that heard nothing files none. The mean of the reports alone would therefore flatter a poor link:
one that worked once in twenty rounds would seem perfect. So the rounds are rebuilt, and a
direction that is missing from one of its sender's rounds delivered nothing in it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from beliefmesh.sites import limits
from beliefmesh.sites.site import Reception, Trace


class Report(NamedTuple):
    time: float
    sender: int
    receiver: int
    rssi: float
    """Not used where the delivery is 0."""
    delivery: float


Round = dict[int, list[Report]]
"""The reports on one burst, by receiver: one each, unless the file repeats a row."""


def trace_of_bursts(reports: list[Report], source: str) -> Trace:
    by_sender: dict[int, list[Report]] = defaultdict(list)
    for report in sorted(reports, key=lambda report: report[:3]):
        by_sender[report.sender].append(report)
    longest_pause = _usual_period(by_sender) / 2

    trace = Trace({}, {})
    sample_count = 0
    for sender, sent in sorted(by_sender.items()):
        rounds = list(_rounds(sent, longest_pause))
        starts = [next(iter(burst.values()))[0].time for burst in rounds]
        receivers = sorted({report.receiver for report in sent if report.delivery})
        sample_count += len(rounds) * len(receivers)
        limits.check_count(sample_count, limits.MAX_ROWS, "samples", source)
        for receiver in receivers:
            heard = [_combined(burst.get(receiver, [])) for burst in rounds]
            rssi = mean_rssi([reception for reception in heard if reception])
            samples = [reception or Reception(rssi, 0.0) for reception in heard]
            delivery = fmean(sample.delivery for sample in samples)
            trace.mean[sender, receiver] = Reception(rssi, delivery)
            trace.samples[sender, receiver] = list(zip(starts, samples, strict=True))
    return trace


def _usual_period(by_sender: dict[int, list[Report]]) -> float:
    """The median time from one report on a direction to the next."""
    times: dict[tuple[int, int], list[float]] = defaultdict(list)
    for sent in by_sender.values():
        for report in sent:
            times[report.sender, report.receiver].append(report.time)
    gaps = [b - a for moments in times.values() for a, b in pairwise(moments) if b > a]
    return median(gaps) if gaps else math.inf


def _rounds(sent: list[Report], longest_pause: float) -> Iterator[Round]:
    """Receivers stamp one burst seconds apart, so a round ends at a pause or a second report."""
    burst: Round = {}
    previous = sent[0].time
    for report in sent:
        earlier = burst.get(report.receiver)
        if report.time - previous > longest_pause or (earlier and earlier[0].time < report.time):
            yield burst
            burst = {}
        burst.setdefault(report.receiver, []).append(report)
        previous = report.time
    yield burst


def _combined(reports: list[Report]) -> Reception | None:
    heard = [Reception(report.rssi, report.delivery) for report in reports if report.delivery]
    if len(reports) == 1 or not heard:
        return heard[0] if heard else None
    return Reception(mean_rssi(heard), fmean(report.delivery for report in reports))


def mean_rssi(receptions: list[Reception]) -> float:
    """Over the frames that arrived, which is what the receiver itself would measure."""
    return fmean([one.rssi for one in receptions], [one.delivery for one in receptions])
