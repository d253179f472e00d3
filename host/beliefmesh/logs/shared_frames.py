"""Frames that show in several logs, which tie the clocks of those boards together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from beliefmesh.logs import fields
from beliefmesh.logs.combined import LogFile
from beliefmesh.logs.history import Boot, History
from beliefmesh.logs.reader import Line, read_log
from beliefmesh_core import frames

# One frame in this many is usually enough. That takes in all that a sparse log has.
SAMPLE = 16

Sender = tuple[bytes, int]
"""A MAC and the boot counter in its frames."""


@dataclass
class SharedFrames:
    """Times are milliseconds of the boot that they stand beside."""

    every: int
    of_frame: dict[tuple[Sender, int], list[tuple[Boot, int]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """By sender and sequence number. The sender's own is first, where its log has it."""
    senders: dict[Sender, Boot] = field(default_factory=dict)
    last_heard: dict[tuple[Sender, Boot], int] = field(default_factory=dict)

    def times(self) -> dict[Boot, dict[Boot, list[tuple[int, int]]]]:
        """For two boots, the times of the same frames on the first's clock and the second's."""
        times: dict[Boot, dict[Boot, list[tuple[int, int]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for (first, first_ms), *others in self.of_frame.values():
            for other, other_ms in others:
                if other is not first:
                    times[first][other].append((first_ms, other_ms))
                    times[other][first].append((other_ms, first_ms))
        return times

    def add_log(self, mac: bytes, history: History, paths: Sequence[LogFile]) -> None:
        boots = {boot.index: boot for boot in history.boots}
        self.senders |= {(mac, boot.counter): boot for boot in history.boots}
        peers: dict[tuple[int, int], Sender] = {}
        for record in read_log(paths):
            if not isinstance(record, Line):
                peers.clear()  # a slot may have changed hands in what was lost
            elif record.boot_index in boots:
                try:
                    self._add(mac, boots[record.boot_index], record, peers)
                except ValueError:
                    continue

    def _add(
        self, mac: bytes, boot: Boot, record: Line, peers: dict[tuple[int, int], Sender]
    ) -> None:
        now = record.elapsed_ms
        if record.kind == "peer":
            peer = fields.peer(record.fields)
            peers[boot.index, peer.slot] = peer.mac, peer.boot
        elif record.kind in ("rx", "step"):
            for heard in fields.heard(record.fields):
                if sender := peers.get((boot.index, heard.slot)):
                    self._hear(boot, sender, heard.sequence, now - heard.ms_ago)
        elif record.kind == "lost":
            lost = fields.lost(record.fields)
            self._note_heard(boot, (lost.mac, lost.boot), now - lost.silence_ms)
        elif record.kind == "tx" and (
            header := frames.decode_header(fields.sent(record.fields).payload)
        ):
            _, _, counter, sequence = header
            self.senders[mac, counter] = boot
            if self._sampled(sequence):
                self.of_frame[(mac, counter), sequence].insert(0, (boot, now))

    def _hear(self, boot: Boot, sender: Sender, sequence: int, at_ms: int) -> None:
        self._note_heard(boot, sender, at_ms)
        if self._sampled(sequence):
            self.of_frame[sender, sequence].append((boot, at_ms))

    def _sampled(self, sequence: int) -> bool:
        return sequence % self.every == 0 or sequence & (sequence - 1) == 0

    def _note_heard(self, boot: Boot, sender: Sender, at_ms: int) -> None:
        self.last_heard[sender, boot] = max(at_ms, self.last_heard.get((sender, boot), at_ms))


def read_shared_frames(
    macs: Mapping[str, bytes],
    histories: Mapping[str, History],
    paths: Mapping[str, Sequence[LogFile]],
    every: int,
) -> SharedFrames:
    shared = SharedFrames(every)
    for name, mac in macs.items():
        shared.add_log(mac, histories[name], paths[name])
    return shared
