"""What the frames give away of a network's settings and faults, and what they leave open."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from struct import unpack_from

from beliefmesh.captures.rebuild import Network, SniffedBoot
from beliefmesh.logs.history import SILENT_S
from beliefmesh.scenario import Fault
from beliefmesh.sites.notices import listed
from beliefmesh_core import frames, wakes
from beliefmesh_core.frames import KNOWN, WANT

_FIRST_FRAMES = 8  # a board whose first captured frame is one of these has only just booted
_JUST_AFTER_S = 0.002


@dataclass(frozen=True)
class InferredSettings:
    b: int
    """0 without the links task."""
    b_is_shown: bool
    centers: bool
    measured: bool
    connect: bool


def infer_settings(network: Network) -> InferredSettings:
    full: Counter[int] = Counter()
    most, centers, connect, beliefs = 0, False, False, set()
    for frame in (frame for boot in network.boots.values() for frame in boot.frames):
        if frame.kind == frames.BELIEF:
            beliefs.add(len(frames.decode_belief(frame.payload) or ()))
        elif frame.kind == frames.CLAIM and (claim := frames.decode_claim(frame.payload)):
            _, _, flags, numbers, route, marks = claim
            wanted = sum(bool(mark & WANT) for mark in marks)
            most = max(most, wanted)
            if numbers[0] and wanted:  # only a node that wants all its b links names a price
                full[wanted] += 1
            centers |= bool(flags & frames.IS_CENTER or numbers[4])
            connect |= bool(route)
    centers |= bool(beliefs & {3, 5})
    links = bool(most or beliefs & {2, 5}) or not centers
    ratings = [rated for boot in network.boots.values() for rated in boot.ratings.values()]
    return InferredSettings(
        b=full.most_common(1)[0][0] if full else most + 1 if links else 0,
        b_is_shown=bool(full),
        centers=centers,
        measured=2 * sum(strength > 0 for strength, _ in ratings) > len(ratings),
        connect=connect,
    )


def is_fresh(boot: SniffedBoot) -> bool:
    return boot.frames[0].sequence <= _FIRST_FRAMES


def is_on_battery(boot: SniffedBoot) -> bool:
    return bool(boot.claim and boot.claim.flags & frames.ON_BATTERY) or any(sleeps(boot))


def sleeps(boot: SniffedBoot) -> Iterator[tuple[int, str]]:
    """The sequence number of the last wake frame before each sleep, and that `sleep` record."""
    last: dict[int, tuple[int, str]] = {}
    for frame in boot.frames:
        if frame.kind == frames.WAKE and len(frame.payload) >= wakes.WAKE_END:
            _, center, *_, promised_s = unpack_from(wakes.WAKE_BODY, frame.payload, frames.HEADER)
            count, _, _, *times = unpack_from(wakes.TOTALS, frame.payload, wakes.TOTALS_AT)
            awake_ms, radio_ms = times[0] * 1000 + times[1], times[2] * 1000 + times[3]
            named = "-" if center == frames.BROADCAST else center.hex()
            last[count] = frame.sequence, f"{promised_s} {named} {count} {awake_ms} {radio_ms}"
    yield from last.values()


def frames_sent(boot: SniffedBoot) -> int:
    """While it was being captured, by its sequence numbers."""
    first = 1 if is_fresh(boot) else boot.frames[0].sequence
    return max(len(boot.frames), boot.frames[-1].sequence - first + 1)


def infer_faults(network: Network) -> list[Fault]:
    """A reboot is a new boot counter. A death is a silence that the neighbors acted on too."""
    faults = []
    earlier: dict[bytes, SniffedBoot] = {}
    for boot in network.boots.values():
        if before := earlier.get(boot.mac):
            if boot.frames[0].at_s - before.frames[-1].at_s > SILENT_S:
                faults.append(_death(before))
            faults.append(Fault(round(boot.frames[0].at_s, 3), "reboot", boot.mac.hex(":")))
        earlier[boot.mac] = boot
    running = network.running()
    given_up = {mac for boot in running for mac in boot.slots.values() if mac not in boot.marks}
    in_use = {mac for boot in running for mac, mark in boot.marks.items() if mark != KNOWN}
    for mac in given_up - in_use:
        if mac in earlier and network.end_s - earlier[mac].frames[-1].at_s > SILENT_S:
            faults.append(_death(earlier[mac]))
    return sorted(faults)


def _death(boot: SniffedBoot) -> Fault:
    return Fault(round(boot.frames[-1].at_s + _JUST_AFTER_S, 3), "kill", boot.mac.hex(":"))


class Coverage:
    """How much of the network's last state the capture shows."""

    def __init__(self, network: Network, inferred: InferredSettings) -> None:
        self.inferred = inferred
        running = network.running()
        self.unnamed = [boot.mac for boot in running if boot.unnamed]
        self.unsurveyed = [boot.mac for boot in running if boot.opening is None]
        heard = {boot.mac for boot in running}
        unrated = [
            (frozenset((boot.mac, mac)), mark != KNOWN)
            for boot in running
            for mac, mark in boot.marks.items()
            if mac in heard and not network.weight(boot.mac, mac)
        ]
        self.unrated = len({link for link, _ in unrated})
        self.has_neighbors = all(mark == KNOWN for boot in running for mark in boot.unnamed)
        self.has_numbers = (
            inferred.measured
            and self.has_neighbors
            and not any(in_use for _, in_use in unrated)
            and not (inferred.centers and self.unsurveyed)
        )

    def lacks(self) -> Iterator[str]:
        inferred = self.inferred
        yield "a capture lacks the key, so a forged frame would count as much as a true one"
        if inferred.b_is_shown:
            yield f"b is not on the air: it is taken as {inferred.b}, where nodes say they are full"
        elif inferred.b:
            yield f"b is not on the air, and no node says it is full: it is taken as {inferred.b}"
        if self.unnamed:
            names = listed([mac.hex(":") for mac in self.unnamed])
            yield (
                f"the capture lacks surveys that name neighbors of {names}, "
                "so links may be missing; start the sniffer before the boards"
            )
        if not inferred.measured:
            yield (
                "there is no value to judge: given weights and costs are not on the air, "
                "and no captured survey has measured ones"
            )
        elif not self.has_numbers:
            yield "there is no value to judge: the capture lacks surveys that rate what is held"
        elif self.unrated:
            yield f"unused links left out of the optimum for want of a survey: {self.unrated:,}"
