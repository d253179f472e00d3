"""When a node speaks, and when it may make a move of its own."""

from beliefmesh_core.ticks import after, since
from beliefmesh_node.dice import Dice

# While anything changes, a node acts once a beat. 24 neighbors at this pace fill 40% of the
# air; beyond that the beat slows, or senders that cannot hear each other would drown a neighbor.
_BEAT_MS = 50
_ROOMY_CROWD = 24
_MS_FOR_EACH_MORE = 5
# A settled node's pause between claims: leaves room for probes within one frame a second.
_QUIET_MS = 1400
REVIEW_MS = 20000  # between rounds of slow housekeeping
_ANSWERS = 2  # claims sent for each probe, since an answer can be lost too

# A move waits a random number of beats, so that neighbors seldom move at once.
_LEAST_WAIT = 2
_WAIT_SPREAD = 5
_COOLING_BEATS = 10  # after a move, time for the neighbors to do their part of it
_PATIENCE_BEATS = 20  # how long a neighbor that is always busy can hold up a move
# Moves on stale numbers can undo each other. This many, and the node stops until it has been calm.
_MOVES = 8


def is_crowd(crowd: int) -> bool:
    return crowd > _ROOMY_CROWD


def beat_ms(crowd: int) -> int:
    return _BEAT_MS + _MS_FOR_EACH_MORE * max(crowd - _ROOMY_CROWD, 0)


def crowd_for(beat: int) -> int:
    """The smallest crowd, up to a byte, whose beat is this long; 0 if any will do."""
    more = (beat - _BEAT_MS + _MS_FOR_EACH_MORE - 1) // _MS_FOR_EACH_MORE
    return min(_ROOMY_CROWD + more, 255) if more > 0 else 0


class Pulse:
    """When the next beat comes: soon while there is anything to do, else when a timer is due."""

    def __init__(self, dice: Dice, least_crowd: int, now: int) -> None:
        self.dice = dice
        self.least_crowd = least_crowd
        self.beat = beat_ms(least_crowd)
        self.due_at = after(now, dice.below(self.beat))
        self.stirred = False  # there is news to decide on
        self.eager = False  # there is more to send

    def stir(self, now: int) -> None:
        self.stirred = True
        self.hurry(now)

    def hurry(self, now: int) -> None:
        """Wake within a beat, at a random point, since all who heard the same news will."""
        if since(self.due_at, now) > self.beat + self.beat // 4:
            self.due_at = after(now, self.beat // 8 + self.dice.below(self.beat))

    def plan(self, now: int, crowd: int, timer_ms: int) -> None:
        beat = self.beat = beat_ms(max(crowd, self.least_crowd))
        wait = beat - beat // 4 + self.dice.below(beat // 2)
        self.due_at = after(now, wait if wait > timer_ms else timer_ms)


class Trickle:
    """Claims at once after a change, then at doubling pauses (RFC 6206, without suppression)."""

    def __init__(self, dice: Dice, now: int) -> None:
        self.dice = dice
        self.pause = _QUIET_MS
        self.due_at = after(now, _QUIET_MS)
        self.answers = 0

    def rouse(self, now: int, beat: int) -> None:
        self.pause = beat
        self.due_at = now

    def answer(self) -> None:
        self.answers = _ANSWERS

    def is_roused(self) -> bool:
        return self.pause < _QUIET_MS

    def wait(self, now: int) -> int:
        return 0 if self.answers else since(self.due_at, now)

    def is_due(self, now: int, beat: int) -> bool:
        return self.wait(now) < beat // 2

    def sent(self, now: int, beat: int) -> None:
        on_time = since(self.due_at, now) < beat // 2
        self.answers = max(self.answers - 1, 0)
        if on_time or not self.is_roused():
            spread = self.pause // 8
            self.due_at = after(now, self.pause - spread // 2 + self.dice.below(spread))
            self.pause = min(2 * self.pause, _QUIET_MS)


class Mover:
    """Staggers one task's moves, and rations them."""

    def __init__(self, dice: Dice) -> None:
        self.dice = dice
        self.wait = 0  # beats until the move; 0 if none is planned
        self.patience = 0
        self.cooling = 0
        self.moves = _MOVES
        self.moved = False

    def may_move(self, calm: bool, needed: bool = False) -> bool:
        """Call on each beat that has a move to make. A `needed` one is not rationed."""
        self.cooling = max(self.cooling - 1, 0)
        if (self.cooling or not self.moves) and not needed:
            self.wait = 0
        elif not self.wait:
            self.wait = _LEAST_WAIT + self.dice.below(_WAIT_SPREAD)
            self.patience = _PATIENCE_BEATS
        elif self.patience and not calm:
            self.patience -= 1
            self.wait = max(self.wait, _LEAST_WAIT)
        else:
            self.wait -= 1
            if not self.wait:
                self.moves = max(self.moves - 1, 0)
                self.cooling = _COOLING_BEATS
                self.moved = True
                return True
        return False

    def rest(self) -> bool:
        """Call on each beat that has no move to make. Returns `is_waiting()`."""
        self.wait = 0
        self.cooling = max(self.cooling - 1, 0)
        return self.is_waiting()

    def has_just_moved(self) -> bool:
        return self.cooling > _COOLING_BEATS // 2

    def is_waiting(self) -> bool:
        return self.wait > 0 or self.cooling > 0

    def review(self) -> bool:
        """Renew the ration if no move was made since the last review. True if it had run out."""
        spent = not self.moves
        if not self.moved:
            self.moves = _MOVES
        self.moved = False
        return spent
