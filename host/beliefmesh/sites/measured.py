"""From measurements of single directions to a site whose links the nodes can rate.

A rating needs both a signal strength and a delivery. Where a file has only one, the other follows
from the receiver that the simulator models: a frame's strength scatters around the mean, and the
frame arrives if it is above the receiver's sensitivity.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from statistics import NormalDist

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import Notices, Where, and_more, listed, quote
from beliefmesh.sites.site import Reception, Site, Trace
from beliefmesh_core.rating import USABLE_PERCENT
from beliefmesh_reference.instance import Floats, Indices, Instance

RECEIVER = NormalDist(mu=-92.0, sigma=2.0)
"""Its `cdf` is the share of the frames that arrive at a mean RSSI in dBm."""
# No receiver reports a signal outside this range, in dBm.
RSSI_RANGE = (-200.0, 30.0)
# Under this, and over 1 less this, the model says nothing that a count of frames could show.
_LEAST_DELIVERY = 0.001
_CHANNEL_LIST = re.compile(r"\[? *\d{1,4}(?:\.0)?(?:[;, ]+\d{1,4})* *\]?", re.ASCII)


def mean_receptions(
    ends: Indices,
    rssi: Floats | None,
    delivery: Floats | None,
    where: Where,
    source: str,
    notices: Notices,
) -> Trace:
    """The mean of each direction, from rows of sender and receiver. An RSSI of 0 is "not heard"."""
    if delivery is not None:
        delivery = _shares(delivery, where, notices)
    heard = np.ones(len(ends)) if delivery is None else delivery
    if rssi is not None:
        heard = heard * _has_signal(rssi, heard > 0, where, notices)

    base = int(ends.max(initial=0)) + 1
    keys, group, rows = np.unique(
        ends[:, 0] * base + ends[:, 1], return_inverse=True, return_counts=True
    )
    if repeated := int((rows > 1).sum()):
        notices.notes.append(
            f"Directions that are listed more than once are averaged ({repeated:,})"
        )
    senders, receivers = np.divmod(keys, base)
    arrived = np.bincount(group, heard, len(keys))
    deliveries = arrived / rows
    if rssi is None:
        notices.notes.append("There is no RSSI, so it is estimated from the delivery")
        bounded = deliveries.clip(_LEAST_DELIVERY, 1 - _LEAST_DELIVERY)
        strengths = np.array(list(map(RECEIVER.inv_cdf, bounded.tolist())))
    else:
        # Over the frames that arrived, which is what the receiver itself would measure.
        strengths = np.bincount(group, rssi * heard, len(keys)) / np.where(arrived, arrived, 1)
    if delivery is None:
        notices.notes.append("There is no delivery, so it is estimated from the RSSI")
        deliveries *= list(map(RECEIVER.cdf, strengths.tolist()))

    between_two = senders != receivers
    kept = between_two & (deliveries >= _LEAST_DELIVERY)
    directions = zip(senders[kept].tolist(), receivers[kept].tolist(), strict=True)
    receptions = map(Reception, strengths[kept].tolist(), deliveries[kept].tolist())
    mean = dict(zip(directions, receptions, strict=True))
    reversed_keys = receivers * base + senders
    if mean and not np.isin(reversed_keys, keys[between_two], assume_unique=True).any():
        notices.warnings.append(
            f"{source}: no pair is listed in both directions, so each is taken to hold both ways"
        )
        mean |= {(b, a): reception for (a, b), reception in mean.items()}
    return Trace(mean)


def measured_site(
    name: str, names: Sequence[str], trace: Trace, source: str, notices: Notices
) -> Site:
    """The site of the pairs that are heard both ways."""
    mean = trace.mean
    # In arrays, since a million look-ups in a large dictionary each miss the processor's cache.
    ends = np.fromiter(chain.from_iterable(mean), np.int64, 2 * len(mean)).reshape(-1, 2)
    deliveries = np.fromiter((heard.delivery for heard in mean.values()), float, len(mean))
    keys = ends.min(axis=1) * len(names) + ends.max(axis=1)
    pairs, directions = np.unique(keys, return_counts=True)
    if one_way := int((directions == 1).sum()):
        notices.notes.append(f"Pairs that are heard one way only cannot be links ({one_way:,})")
    _, usable_directions = np.unique(keys[is_usable(deliveries)], return_counts=True)
    if not (usable_directions == 2).any():
        notices.warnings.append(
            f"{source}: no pair is good enough to link; a link must deliver {USABLE_PERCENT}% "
            "of its frames in each direction"
        )
    edges = np.column_stack(np.divmod(pairs[directions == 2], len(names)))
    return Site(name, Instance(tuple(names), edges), trace=trace)


def is_usable(delivery: Floats | float) -> np.ndarray:
    return np.asarray(np.round(delivery * 100) >= USABLE_PERCENT)


def parse_channels(cells: Sequence[str], where: Where) -> dict[str, list[int]]:
    """The channels that each different cell stands for. An empty cell stands for all."""
    channels = {}
    for cell in dict.fromkeys(cells):
        if cell and not _CHANNEL_LIST.fullmatch(cell):
            raise InputError(
                f"{where(cells.index(cell))}: {quote(cell)} is not a channel; "
                "to leave that column unread, give --column channel="
            )
        channels[cell] = [int(number) for number in re.findall(r"(?<![.\d])\d+", cell)]
    return channels


def cells_of_channel(
    channels: dict[str, list[int]],
    wanted: int | None,
    preferred: Iterable[object],
    source: str,
    notices: Notices,
) -> set[str]:
    """The cells that hold for the `wanted` channel, or else for the first that was measured."""
    measured = list(dict.fromkeys(number for numbers in channels.values() for number in numbers))
    if not measured:
        if wanted is not None:
            notices.warnings.append(f"--trace-channel has no effect: {source} names no channels")
    elif wanted is None:
        first = next(number for number in (*preferred, *measured) if number in measured)
        wanted = next(number for number in measured if number == first)
        if others := [str(number) for number in measured if number != wanted]:
            notices.notes.append(
                f"Using --trace-channel {wanted}; the trace also has {listed(others)}"
            )
    elif wanted not in measured:
        known = ", ".join(map(str, sorted(measured)))
        raise InputError(f"--trace-channel: {source} has no channel {wanted}, only {known}")
    return {cell for cell, numbers in channels.items() if not numbers or wanted in numbers}


def _shares(delivery: Floats, where: Where, notices: Notices) -> Floats:
    """From 0 to 1, also where the file has percentages without saying so."""
    in_percent = (delivery > 1).sum() * 2 > (delivery > 0).sum()
    whole = 100 if in_percent else 1
    for row in np.flatnonzero((delivery < 0) | (delivery > whole)):
        raise InputError(
            f"{where(int(row))}: delivery {delivery[row]:g} is not between 0 and {whole}"
        )
    if in_percent:
        notices.notes.append("Most deliveries are over 1, so all are taken to be in percent")
    return delivery / whole


def _has_signal(rssi: Floats, delivered: np.ndarray, where: Where, notices: Notices) -> np.ndarray:
    """False where a placeholder, such as 0 or -999, stands for a sender that was not heard."""
    weakest, strongest = RSSI_RANGE
    # Some radios report their own scale, and some people leave out the sign.
    not_dbm = (rssi[delivered] > 0).sum() > (rssi[delivered] < 0).sum()
    for row in np.flatnonzero(delivered & (rssi > (0 if not_dbm else strongest))):
        raise InputError(
            f"{where(int(row))}: rssi {rssi[row]:g} is not in dBm, as -70 would be; "
            "to use a column as it is, give --column weight=NAME"
        )
    has_signal: np.ndarray = (rssi != 0) & (rssi >= weakest)
    if len(rows := np.flatnonzero(delivered & ~has_signal)):
        notices.notes.append(
            f"{where(int(rows[0]))}: rssi {rssi[rows[0]]:g} is taken to mean "
            f"that nothing was heard{and_more(len(rows))}"
        )
    return has_signal
