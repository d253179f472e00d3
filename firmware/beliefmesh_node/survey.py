"""The handshake that turns a sender into a neighbor.

Each end sends the other an entry: the slot that it keeps for it, how well it hears it, and an echo
of the last entry that it got from it. An echo of an entry that we sent after we last changed our
mind proves three things at once: the sender is no recording, the link works both ways, and it holds
our rating, so that both ends reach the same weight.
"""

from beliefmesh_core import frames, rating
from beliefmesh_node.meter import WINDOW, Meter
from beliefmesh_node.neighbors import Neighbors

_TRUSTED = 1  # it has echoed something fresh
_SYNCED = 2  # and that was our current entry
_OWED = 4  # it is waiting for our entry
_TIED_THERE = 8
_ASLEEP = 16  # not heard since it was given up, or ever

_UNSENT = frames.MAX_SEQUENCE + 1  # no echo reaches it

_TRIES = 16  # enough for half of all frames to be lost; then only `retry` asks again
_BEATS_BETWEEN_TRIES = 3  # time for an answer, so that long frames do not crowd the air
_BEACONS = WINDOW + 12  # a neighbor may miss the first few
_GREETINGS = 8  # at boot; one that is heard starts the handshake
_WEAK = 60  # percent: less than collisions alone would leave
_TIE_SHIFT = 10  # numbers within a thousandth differ only by the rounding of positions


def same(first: int, second: int) -> bool:
    return abs(first - second) <= first >> _TIE_SHIFT


class Survey:
    def __init__(self, table: Neighbors, measured: bool) -> None:
        self.table = table
        self.meter = Meter(table.columns) if measured else None
        self.state = table.columns.new("B")
        self.tries = table.columns.new("B")
        self.their_slot = table.columns.new("B")  # where its claims keep their marks on us
        self.since = table.columns.new("i")  # our first sequence number with this entry
        self.echo = table.columns.new("i")
        # Surveys still to send, even empty, so that others can find and rate us.
        self.beacons = _GREETINGS
        self.beats = 0
        self.pending = False  # some entry may be owed, or waiting for its answer
        for slot in range(len(table.macs)):
            self.restart(slot, asleep=True)

    def restart(self, slot: int, asleep: bool = False) -> None:
        """Withdraw all trust."""
        self.state[slot] = _ASLEEP if asleep else 0
        self._ask(slot, 0 if asleep else _TRIES)
        self.since[slot] = _UNSENT
        self.echo[slot] = 0

    def greet(self, slot: int) -> None:
        """Start afresh with a board that is new or has rebooted."""
        self.restart(slot)
        if self.meter:
            self.meter.forget(slot)

    def retry(self, slot: int) -> None:
        """Ask once more, if the tries have run out on a neighbor that is still heard."""
        if not self.state[slot] & (_SYNCED | _ASLEEP) and not self.tries[slot]:
            if not self.state[slot] & _TRUSTED:
                self.restart(slot)
            self._ask(slot, 1)

    def renumber(self) -> None:
        """Our sequence numbers have started again, under a new boot count."""
        for slot in range(len(self.since)):
            self.since[slot] = _UNSENT

    def owe(self, slot: int) -> None:
        self.state[slot] |= _OWED
        self.pending = True

    def hear_presence(self, slot: int, count: int, rssi: int) -> bool:
        """Take in any survey or claim. True if there is now something to tell its sender."""
        meter = self.meter
        woke = self.state[slot] & _ASLEEP
        if woke:
            self.restart(slot)
            if meter:
                meter.interrupt(slot)
        # Only a trusted sender is measured: until then its frames may be a recording.
        if meter and self.state[slot] & _TRUSTED and meter.hear(slot, count, rssi):
            self.state[slot] &= ~_SYNCED
            self.since[slot] = _UNSENT
            self._ask(slot, _TRIES)
            return True
        return bool(woke)

    def hear_entry(self, slot: int, payload: bytes, at: int, boot: int) -> None:
        """Take in a neighbor's entry on us. `boot` is our own."""
        their_slot, flags, echoed_boot, echo, strength, percent = frames.decode_entry(payload, at)
        state = self.state[slot] & ~_TIED_THERE
        if echoed_boot == boot and echo >= self.since[slot]:
            state |= _TRUSTED | _SYNCED
        if flags & frames.ANSWER or not state & _SYNCED:
            state |= _OWED
            self.pending = True
        self.state[slot] = state | _TIED_THERE if flags & frames.TIED else state
        self.their_slot[slot] = their_slot
        self.echo[slot] = self.table.sequence[slot]
        if self.meter:
            self.meter.their_strength[slot], self.meter.their_percent[slot] = strength, percent
            if not strength:  # it has yet to rate us
                self.beacons = _BEACONS

    def agreed_weight(self, slot: int) -> int:
        """What both ends hold the link to weigh; 0 if it is not trusted or not usable."""
        if not self.state[slot] & _TRUSTED:
            return 0
        return self.meter.weight(slot) if self.meter else self.table.weight[slot]

    def adopt(self, slot: int, weight: int) -> None:
        if self.meter:
            self.table.weight[slot] = weight
            self.table.cost[slot] = rating.cost(weight)

    def is_weak(self, slot: int) -> bool:
        meter = self.meter
        return meter is not None and min(meter.percent[slot], meter.their_percent[slot]) < _WEAK

    def is_tied(self, slot: int) -> bool:
        return bool(self.state[slot] & _TIED_THERE) or self._ties_here(slot)

    def entries(self, sequence: int) -> "list[bytes]":
        """The entries for the survey numbered `sequence`. Those that do not fit stay owed."""
        self.beats = (self.beats + 1) % _BEATS_BETWEEN_TRIES
        entries: list[bytes] = []
        if not self.pending:
            return entries
        self.pending = False
        state, tries = self.state, self.tries
        for slot in range(len(state)):
            if not state[slot] & _OWED:
                if state[slot] & _SYNCED or not tries[slot]:
                    continue
                if not self.beats:
                    tries[slot] -= 1
                    state[slot] |= _OWED
            if state[slot] & _OWED and len(entries) < frames.MAX_ENTRIES:
                entries.append(self._entry(slot, sequence))
            if state[slot] & _OWED or (tries[slot] and not state[slot] & _SYNCED):
                self.pending = True
        return entries

    def _ask(self, slot: int, tries: int) -> None:
        self.tries[slot] = tries
        self.pending = True

    def _entry(self, slot: int, sequence: int) -> bytes:
        table, meter = self.table, self.meter
        self.state[slot] &= ~_OWED
        if sequence < self.since[slot]:
            self.since[slot] = sequence
        flags = 0 if self.state[slot] & _SYNCED else frames.ANSWER
        flags |= frames.TIED if self._ties_here(slot) else 0
        strength, percent = (meter.strength[slot], meter.percent[slot]) if meter else (0, 0)
        mac, boot = table.macs[slot], table.boot[slot]
        return frames.entry(mac, slot, flags, boot, self.echo[slot], strength, percent)

    def _ties_here(self, slot: int) -> bool:
        # Measured weights need no tie-breaking: the radio's own noise sets them apart.
        if self.meter:
            return False
        weight, ties = self.table.weight[slot], 0
        margin = weight >> _TIE_SHIFT
        for other in self.table.weight:
            if -margin <= weight - other <= margin:
                ties += 1
        return ties > 1
