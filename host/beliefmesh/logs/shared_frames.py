"""Frames that show in several logs, which tie the clocks of those boards together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from beliefmesh.logs import fields
from beliefmesh.logs.history import History, Life
from beliefmesh.logs.reader import Line, read_log
from beliefmesh_core import frames

# One frame in this many is usually enough. That takes in all that a sparse log has.
SAMPLE = 16

Sender = tuple[bytes, int]
"""A MAC and the boot counter in its frames."""


@dataclass
class Sightings:
    """Times are milliseconds of the life that they stand beside."""

    every: int
    of_frame: dict[tuple[Sender, int], list[tuple[Life, int]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """By sender and sequence number. The sender's own is first, where its log has it."""
    senders: dict[Sender, Life] = field(default_factory=dict)
    last_heard: dict[tuple[Sender, Life], int] = field(default_factory=dict)

    def shared(self) -> dict[Life, dict[Life, list[tuple[int, int]]]]:
        """For two lives, the times of the same frames on the first's clock and the second's."""
        shared: dict[Life, dict[Life, list[tuple[int, int]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for (first, first_ms), *others in self.of_frame.values():
            for other, other_ms in others:
                if other is not first:
                    shared[first][other].append((first_ms, other_ms))
                    shared[other][first].append((other_ms, first_ms))
        return shared

    def add_log(self, mac: bytes, history: History, paths: Sequence[Path]) -> None:
        lives = {life.index: life for life in history.lives}
        self.senders |= {(mac, life.boot): life for life in history.lives}
        peers: dict[tuple[int, int], Sender] = {}
        for record in read_log(paths):
            if not isinstance(record, Line):
                peers.clear()  # a slot may have changed hands in what was lost
            elif record.life in lives:
                try:
                    self._add(mac, lives[record.life], record, peers)
                except ValueError:
                    continue

    def _add(
        self, mac: bytes, life: Life, record: Line, peers: dict[tuple[int, int], Sender]
    ) -> None:
        now = record.elapsed_ms
        if record.kind == "peer":
            peer = fields.peer(record.fields)
            peers[life.index, peer.slot] = peer.mac, peer.boot
        elif record.kind in ("rx", "step"):
            for heard in fields.heard(record.fields):
                if sender := peers.get((life.index, heard.slot)):
                    self._hear(life, sender, heard.sequence, now - heard.ms_ago)
        elif record.kind == "lost":
            lost = fields.lost(record.fields)
            self._note_heard(life, (lost.mac, lost.boot), now - lost.silence_ms)
        elif record.kind == "tx" and (
            header := frames.decode_header(fields.sent(record.fields).payload)
        ):
            _, _, boot, sequence = header
            self.senders[mac, boot] = life
            if self._sampled(sequence):
                self.of_frame[(mac, boot), sequence].insert(0, (life, now))

    def _hear(self, life: Life, sender: Sender, sequence: int, at_ms: int) -> None:
        self._note_heard(life, sender, at_ms)
        if self._sampled(sequence):
            self.of_frame[sender, sequence].append((life, at_ms))

    def _sampled(self, sequence: int) -> bool:
        return sequence % self.every == 0 or sequence & (sequence - 1) == 0

    def _note_heard(self, life: Life, sender: Sender, at_ms: int) -> None:
        self.last_heard[sender, life] = max(at_ms, self.last_heard.get((sender, life), at_ms))


def read_sightings(
    macs: Mapping[str, bytes],
    histories: Mapping[str, History],
    paths: Mapping[str, Sequence[Path]],
    every: int,
) -> Sightings:
    sightings = Sightings(every)
    for name, mac in macs.items():
        sightings.add_log(mac, histories[name], paths[name])
    return sightings
