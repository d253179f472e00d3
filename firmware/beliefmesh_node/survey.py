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
ASLEEP = 16  # given up, left alone, or never heard
_LOST = 32  # given up for its silence
_ROUND = 64  # the top two bits count the rounds of tries
_LAST_ROUND = 3 * _ROUND

_UNSENT = frames.MAX_SEQUENCE + 1  # no echo reaches it

# Enough for half of all frames to be lost. An outage can take them all, so a neighbor that is heard
# afterwards gets a few more rounds. From then on, only a review asks again.
_TRIES = 16
_LATER_TRIES = 6
_BEATS_BETWEEN_TRIES = 3  # time for an answer, so that long frames do not crowd the air
# In a crowd whose members cannot hear each other, long surveys on every beat destroy each other.
_ENTRIES_FOR_A_BEAT = 8
_BEACONS = WINDOW + 12  # a neighbor may miss the first few
_MORE_BEACONS = 100  # for one that has missed more, in an outage of up to 5 s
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
        self.more_beacons = 0
        self.resting = 0  # beats without entries, after a long survey
        self.turn = 0  # the slot whose entry goes first
        for slot in range(len(table.macs)):
            self.rest(slot)

    def restart(self, slot: int) -> None:
        """Withdraw all trust, and begin the handshake."""
        self.rest(slot)
        self.state[slot] = 0
        self._ask(slot, _TRIES)

    def rest(self, slot: int, lost: bool = False) -> None:
        """Withdraw all trust, and ask nothing."""
        self.state[slot] = ASLEEP | _LOST if lost else ASLEEP
        self.tries[slot] = self.echo[slot] = 0
        self.since[slot] = _UNSENT

    def forget(self, slot: int) -> None:
        """Start afresh with a board that is new or has rebooted."""
        self.rest(slot)
        if self.meter:
            self.meter.forget(slot)

    def is_asleep(self, slot: int) -> int:
        return self.state[slot] & ASLEEP

    def was_lost(self, slot: int) -> int:
        return self.state[slot] & _LOST

    def has_not_answered(self, slot: int) -> bool:
        return self.state[slot] >= _ROUND and not self.state[slot] & _TRUSTED

    def is_unusable(self, slot: int) -> bool:
        return 0 < self.meter.percent[slot] < rating.USABLE_PERCENT if self.meter else False

    def strength(self, slot: int) -> int:
        return self.meter.strength[slot] if self.meter else 0

    def review(self, slot: int) -> bool:
        """Look again at a neighbor that is still heard. True if its rating has changed."""
        state, meter = self.state[slot], self.meter
        if state & ASLEEP:
            return False
        if meter and state & _TRUSTED:
            if meter.review(slot):
                return self._rerated(slot)
            if not meter.strength[slot]:  # its beacons ended before our window did
                self.owe(slot)
        if not state & _SYNCED and not self.tries[slot]:
            if not state & _TRUSTED:
                self.since[slot], self.echo[slot] = _UNSENT, 0
            self._ask(slot, 1)
        return False

    def renumber(self) -> None:
        """Our sequence numbers have started again, under a new boot count."""
        for slot in range(len(self.since)):
            self.since[slot] = _UNSENT

    def owe(self, slot: int) -> None:
        self.state[slot] |= _OWED
        self.pending = True

    def hear_presence(self, slot: int, count: int, rssi: int) -> bool:
        """Take in any survey or claim. True if there is now something to tell its sender."""
        state = self.state[slot]
        # Only a trusted sender is measured: until then its frames may be a recording.
        if self.meter and state & _TRUSTED and self.meter.hear(slot, count, rssi):
            return self._rerated(slot)
        if state & _SYNCED or self.tries[slot] or state >= _LAST_ROUND:
            return False
        self.state[slot] = state + _ROUND
        self._ask(slot, _LATER_TRIES)
        return True

    def hear_entry(self, slot: int, payload: bytes, at: int, boot: int) -> bool:
        """Take in a neighbor's entry on us, and say if it has a rating. `boot` is our own."""
        their_slot, flags, echoed_boot, echo, strength, percent = frames.decode_entry(payload, at)
        state = self.state[slot] & ~_TIED_THERE
        if echoed_boot == boot and echo >= self.since[slot]:
            state = state % _ROUND | _TRUSTED | _SYNCED
        if flags & frames.ANSWER or not state & _SYNCED:
            state |= _OWED
            self.pending = True
        self.state[slot] = state | _TIED_THERE if flags & frames.TIED else state
        self.their_slot[slot] = their_slot
        self.echo[slot] = self.table.sequence[slot]
        if self.meter:
            self.meter.their_strength[slot], self.meter.their_percent[slot] = strength, percent
            # One that no round of tries has reached would draw beacons at each review, for ever.
            if not strength and state < _LAST_ROUND and not self.is_unusable(slot):
                self.beacons, self.more_beacons = _BEACONS, _MORE_BEACONS
        return strength > 0

    def take_beacon(self) -> bool:
        """Whether to send a survey on this beat, even an empty one."""
        if self.beacons:
            self.beacons -= 1
            return True
        if self.more_beacons and self.meter:
            self.more_beacons -= 1
            for slot, strength in enumerate(self.meter.their_strength):
                if not strength and self.state[slot] & _TRUSTED and not self.is_unusable(slot):
                    return True
            self.more_beacons = 0
        return False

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

    def entries(self, sequence: int, crowded: bool) -> "list[bytes]":
        """The entries for the survey numbered `sequence`. Those that do not fit stay owed."""
        self.beats = (self.beats + 1) % _BEATS_BETWEEN_TRIES
        entries: list[bytes] = []
        if self.resting:
            self.resting -= 1
            return entries
        if not self.pending:
            return entries
        self.pending = False
        state, tries = self.state, self.tries
        first = self.turn
        for place in range(first, first + len(state)):
            slot = place % len(state)
            if not state[slot] & _OWED:
                if state[slot] & _SYNCED or not tries[slot]:
                    continue
                if not self.beats:
                    tries[slot] -= 1
                    state[slot] |= _OWED
            if state[slot] & _OWED and len(entries) < frames.MAX_ENTRIES:
                entries.append(self._entry(slot, sequence))
                self.turn = slot + 1
            if state[slot] & _OWED or (tries[slot] and not state[slot] & _SYNCED):
                self.pending = True
        if crowded:
            self.resting = len(entries) // _ENTRIES_FOR_A_BEAT
        return entries

    def _rerated(self, slot: int) -> bool:
        self.state[slot] = self.state[slot] % _ROUND & ~_SYNCED
        self.since[slot] = _UNSENT
        self._ask(slot, _TRIES)
        return True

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
