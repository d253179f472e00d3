"""Tells a dead neighbor from lost frames: a silent one is probed before it is given up."""

from beliefmesh_core.frames import KNOWN
from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_node.neighbors import Neighbors

_SUSPECT_MS = 3100  # two claims missed in a row
_IDLE_SUSPECT_MS = 15000  # for a neighbor that nothing depends on, where probes are not worth it
# One a beat. With half of all frames lost, a live neighbor fails them all once in 100,000 times.
_PROBES = 24
_WEAK_LINK_PROBES = 60


def longest_silence_ms(beat: int) -> int:
    """How long it can take to notice the death of a neighbor that matters."""
    return _SUSPECT_MS + _WEAK_LINK_PROBES * beat


class Liveness:
    def __init__(self, table: Neighbors, now: int) -> None:
        self.table = table
        self.check_at = now  # until then, nobody can have been silent for long enough
        self.probes = table.columns.new("B")  # sent since the neighbor was last heard
        self.weak = table.columns.new("B")
        self.probed = b""  # the slots to probe on this beat
        self.next_ms = 0  # until the next neighbor could become suspect

    def watch(self, slot: int, now: int, weak: bool) -> None:
        self.table.alive_at[slot] = now
        self.probes[slot] = 0
        self.weak[slot] = weak

    def check(self, now: int, watch_all: bool) -> "list[int]":
        """Count a probe for each silent neighbor, and return those that never answered."""
        self.next_ms = since(self.check_at, now)
        if self.next_ms > 0:
            return []
        table, probes = self.table, self.probes
        said, alive_at = table.said, table.alive_at
        dead = []
        soonest, longest = _IDLE_SUSPECT_MS, 0
        self.probed = b""
        for slot in table.active:
            watched = watch_all or said[slot] != KNOWN or probes[slot]
            silence = (now - alive_at[slot]) & MASK
            if silence > longest:
                longest = silence
            left = (_SUSPECT_MS if watched else _IDLE_SUSPECT_MS) - silence
            if left > 0:
                probes[slot] = 0
                if left < soonest:
                    soonest = left
            elif probes[slot] < (_WEAK_LINK_PROBES if self.weak[slot] else _PROBES):
                probes[slot] += 1
                self.probed += bytes((slot,))
            else:
                dead.append(slot)
        self.next_ms = soonest
        self.check_at = after(now, max(_SUSPECT_MS - longest, 0))
        return dead
