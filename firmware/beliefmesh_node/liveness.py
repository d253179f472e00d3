"""Tells a dead neighbor from lost frames, and both from the node's own deafness.

A silent neighbor is probed before it is given up. A probe counts against it only while the node
hears somebody, so a node that hears nobody also probes the neighbor that it heard last.
"""

from beliefmesh_core.frames import KNOWN, SLOWED
from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_node.neighbors import NOBODY, Neighbors

_SUSPECT_MS = 3100  # two claims missed in a row
_IDLE_SUSPECT_MS = 15000  # for a neighbor that nothing depends on, where probes are not worth it
# One a beat. With half of all frames lost, a live neighbor fails them all once in a million times.
# They outlast its pause between two claims, so one that is deaf for a while is still heard.
_PROBES = 30
_CALM_PROBES = 12  # as safe on a link that has seldom needed any, and a radio without bursts
_SELDOM = 6
BURST_MS = 1500  # in which each neighbor has sent a claim, so hearing none means deafness
_REVIEWS_TO_CALM = 15
_WEAK_LINK_PROBES = 60  # also for a neighbor whose beat is slower than ours
_HEARING_BEATS = 3  # in which a probed witness answers
_LONGEST_DEAF_MS = 10000  # then the neighbors may well all be gone
# Each wrong death adds two claims' time to the wait. One is taken off after ten minutes.
_WARINESS_MS = 2800
_MOST_WARY_MS = 3 * _WARINESS_MS
_REVIEWS_TO_TRUST = 30
# Frames that a neighbor may cost between two reviews, and in all.
_TOLERATED = 48
_TOO_MANY = 160


def longest_silence_ms(beat: int) -> int:
    """How long it can take to notice the death of a neighbor that matters, on a calm radio."""
    return _SUSPECT_MS + _WEAK_LINK_PROBES * beat


class Liveness:
    def __init__(self, table: Neighbors, now: int) -> None:
        self.table = table
        self.check_at = now  # until then, nobody can have been silent for long enough
        self.probes = table.columns.new("B")  # sent since the neighbor was last heard
        self.effort = table.columns.new("B")  # frames that it has cost of late
        self.weak = table.columns.new("B")
        self.probed = b""  # the slots to probe on this beat
        self.next_ms = 0  # until the next neighbor could become suspect
        self.heard_at = now  # the last frame of any sender
        self.bursty = 0  # reviews until the last burst is forgotten
        self.wary_ms = 0
        self.wary_reviews = 0

    def watch(self, slot: int, now: int, weak: bool) -> None:
        self.table.alive_at[slot] = now
        self.probes[slot] = self.effort[slot] = 0
        self.weak[slot] = weak

    def note_burst(self) -> None:
        if self.table.active:
            self.bursty = _REVIEWS_TO_CALM

    def grow_wary(self) -> bool:
        """A neighbor that was given up is alive. True if the node now waits longer."""
        wary_ms = self.wary_ms
        if self.wary_reviews < _REVIEWS_TO_TRUST:  # one outage counts once, whoever it hid
            self.wary_ms = min(wary_ms + _WARINESS_MS, _MOST_WARY_MS)
        self.wary_reviews = _REVIEWS_TO_TRUST
        return self.wary_ms > wary_ms

    def tire(self, slot: int, frames: int) -> bool:
        """Count frames that a neighbor has cost. True if it is not worth them."""
        self.effort[slot] = min(self.effort[slot] + frames, _TOO_MANY)
        return self.effort[slot] == _TOO_MANY

    def review(self) -> None:
        for slot, effort in enumerate(self.effort):
            self.effort[slot] = max(effort - _TOLERATED, effort // 2 if effort < _TOLERATED else 0)
        self.bursty = max(self.bursty - 1, 0)
        self.wary_reviews = max(self.wary_reviews - 1, 0)
        if self.wary_ms and not self.wary_reviews:
            self.wary_ms -= _WARINESS_MS
            self.wary_reviews = _REVIEWS_TO_TRUST - 1

    def check(self, now: int, beat: int, watch_all: bool) -> "list[int]":
        """Probe each silent neighbor, and return those that never answered."""
        self.next_ms = since(self.check_at, now)
        if self.next_ms > 0:
            return []
        table, probes = self.table, self.probes
        said, alive_at = table.said, table.alive_at
        suspect_ms = _SUSPECT_MS + self.wary_ms
        silent = []
        soonest, longest = _IDLE_SUSPECT_MS, 0
        for slot in table.active:
            watched = watch_all or said[slot] != KNOWN or probes[slot]
            silence = (now - alive_at[slot]) & MASK
            if silence > longest:
                longest = silence
            left = (suspect_ms if watched else _IDLE_SUSPECT_MS) - silence
            if left <= 0:
                silent.append(slot)
                continue
            if probes[slot]:
                self.tire(slot, probes[slot])
                probes[slot] = 0
            if left < soonest:
                soonest = left
        self.next_ms = soonest
        self.check_at = after(now, max(suspect_ms - longest, 0))
        self.probed = b""
        return self._probe(now, beat, silent) if silent else silent

    def _probe(self, now: int, beat: int, silent: "list[int]") -> "list[int]":
        table, probes = self.table, self.probes
        witness, deaf_ms = NOBODY, _IDLE_SUSPECT_MS
        for slot in table.active:
            if since(now, table.seen_at[slot]) < deaf_ms:
                witness, deaf_ms = slot, since(now, table.seen_at[slot])
        lone = len(table.active) == 1
        counts = lone or not _HEARING_BEATS * beat < deaf_ms < _LONGEST_DEAF_MS
        dead, probed = [], []
        for slot in silent:
            calm = not (lone or self.bursty) and self.effort[slot] < _SELDOM
            weak = self.weak[slot] or table.flags[slot] & SLOWED
            most = _WEAK_LINK_PROBES if weak else _CALM_PROBES if calm else _PROBES
            if probes[slot] < most:
                probes[slot] += counts or not probes[slot]
                probed.append(slot)
            else:
                dead.append(slot)
        if probed and deaf_ms > beat and witness != NOBODY:
            probed.append(witness)
        self.probed = bytes(probed)
        return dead
