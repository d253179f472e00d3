"""One network's frames out of all that a sniffer heard: each once, in order, by boot."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from beliefmesh.captures import espnow
from beliefmesh.captures.container import SkippedData, read_packets
from beliefmesh.errors import InputError
from beliefmesh_core import frames

# A running network is never silent for two seconds. After this long it is another session, or a
# damaged timestamp.
_LONGEST_PAUSE_S = 3600.0
_FORMAT_BITS = 0x0F
_MOST_NETWORKS = 5


class Frame(NamedTuple):
    at_s: float
    sender: bytes
    receiver: bytes
    kind: int
    network: int
    boot: int
    sequence: int
    payload: bytes


def read_frames(path: Path, network: int | None) -> tuple[list[Frame], list[str]]:
    """The frames of `network`, or else of the busiest, timed from the first; and warnings."""
    warnings: list[str] = []
    found = _our_frames(path, warnings)
    found = _one_network(path, found, network, warnings)
    found = _one_session(sorted(found), warnings)
    found = _without_strays(_each_once(found), warnings)
    return [frame._replace(at_s=frame.at_s - found[0].at_s) for frame in found], warnings


def _our_frames(path: Path, warnings: list[str]) -> list[Frame]:
    skipped = SkippedData()
    link_types: Counter[int] = Counter()
    heard = []
    for packet in read_packets(path, skipped):
        link_types[packet.link_type] += 1
        if packet.link_type in (espnow.BARE, espnow.RADIOTAP):
            datagram = espnow.decode(packet.link_type, packet.data)
            if datagram:
                heard.append((packet.time_s, datagram))
    warnings += skipped.sentences()
    # Some sniffers keep four bytes in place of the FCS that are not it.
    checked = any(datagram.fcs_matches for _, datagram in heard)
    found, broken = [], 0
    for time_s, datagram in heard:
        payload = datagram.body[: -frames.TAG]
        if datagram.broken or (checked and datagram.fcs_matches is False):
            broken += 1
        elif header := frames.decode_header(payload):
            found.append(Frame(time_s, datagram.sender, datagram.receiver, *header, payload))
    if broken:
        warnings.append(f"ESP-NOW frames left out as cut short or failing their FCS: {broken:,}")
    if not found:
        cause = _why_none(link_types, [datagram for _, datagram in heard])
        raise InputError("; ".join([f"{path}: {cause}", *warnings]))
    return found


def _why_none(link_types: Counter[int], heard: list[espnow.Datagram]) -> str:
    if not link_types:
        return "this capture holds no packet"
    if not link_types.keys() & {espnow.BARE, espnow.RADIOTAP}:
        return (
            f"this capture has link type {min(link_types)}, and ESP-NOW shows only in 802.11 "
            f"({espnow.BARE}) or radiotap ({espnow.RADIOTAP}): capture in monitor mode"
        )
    if not heard:
        return f"none of its {link_types.total():,} packets is ESP-NOW: check the sniffer's channel"
    newer = range(frames.VERSION + 1, (frames.VERSION | _FORMAT_BITS) + 1)
    if all(datagram.body and datagram.body[0] in newer for datagram in heard):
        return "its frames look like a newer format than this beliefmesh reads; upgrade beliefmesh"
    return f"none of its {len(heard):,} ESP-NOW frames is a whole beliefmesh frame"


def _one_network(
    path: Path, found: list[Frame], wanted: int | None, warnings: list[str]
) -> list[Frame]:
    counts = Counter(frame.network for frame in found).most_common()
    listed = ", ".join(
        f"{network} ({count:,} frames)" for network, count in counts[:_MOST_NETWORKS]
    )
    listed += ", ..." if len(counts) > _MOST_NETWORKS else ""
    if wanted is None:
        wanted = counts[0][0]
        if len(counts) > 1:
            warnings.append(
                f"the capture holds the networks {listed}; this is {wanted}, "
                "and --network chooses another"
            )
    elif wanted not in dict(counts):
        raise InputError(f"--network {wanted}: {path} holds only {listed}")
    return [frame for frame in found if frame.network == wanted]


def _one_session(found: list[Frame], warnings: list[str]) -> list[Frame]:
    sessions: list[list[Frame]] = []
    for frame in found:
        if not sessions or frame.at_s - sessions[-1][-1].at_s > _LONGEST_PAUSE_S:
            sessions.append([])
        sessions[-1].append(frame)
    longest = max(sessions, key=len)
    if len(sessions) > 1:
        left = len(found) - len(longest)
        warnings.append(f"frames left out as dated over an hour from the rest: {left:,}")
    return longest


def _each_once(found: Iterable[Frame]) -> list[Frame]:
    """A retransmission, or a second sniffer's copy, has the numbers of the first."""
    first: dict[tuple[bytes, int, int], Frame] = {}
    for frame in found:
        first.setdefault((frame.sender, frame.boot, frame.sequence), frame)
    return list(first.values())


def _without_strays(found: list[Frame], warnings: list[str]) -> list[Frame]:
    spans: dict[bytes, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for frame in found:
        spans[frame.sender][frame.boot].append(frame.at_s)
    real = {(mac, boot) for mac, boots in spans.items() for boot in _apart(boots)}
    kept = [frame for frame in found if (frame.sender, frame.boot) in real]
    if len(kept) < len(found):
        warnings.append(
            "frames left out as damaged or replayed, since their sender was in another boot: "
            f"{len(found) - len(kept):,}"
        )
    return kept


def _apart(boots: dict[int, list[float]]) -> Iterator[int]:
    """A board is in one boot at a time. Where two overlap, the one with more frames is real."""
    taken: list[list[float]] = []
    for boot, times in sorted(boots.items(), key=lambda item: -len(item[1])):
        if all(times[-1] < other[0] or other[-1] < times[0] for other in taken):
            taken.append(times)
            yield boot
