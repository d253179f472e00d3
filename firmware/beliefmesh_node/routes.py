"""Finds the way to the nearest gateway, over the links, bridges and memberships that are held.

Each node advertises its route, and takes as its parent the neighbor with the best one. A neighbor
whose route is better than the node's own cannot be behind it, so changing to it makes no loop. With
no such neighbor left, the node withdraws its route, and takes no worse one until the news has had
time to reach all that were behind it.

A route is a number that sorts best first: its cost in the high byte, and its hops in the low one.
"""

from struct import pack

from beliefmesh_core.frames import BRIDGE, JOIN, KNOWN, WANT
from beliefmesh_core.ticks import after, since
from beliefmesh_node.neighbors import NOBODY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.dice import Dice
    from beliefmesh_node.roster import Roster

NO_ROUTE = 0
AT_GATEWAY = 0x100
FARTHEST = 0xFFFF
_HOP = 0x101
_WEAK_HOP = 0x301  # a packet and its receipt cross a weak link once in three tries or so
_HOLD_DOWN_MS = 600  # four adverts
# Adverts come at doubling pauses after a change.
_SHORTEST_PAUSE_MS = 40
_LONGEST_PAUSE_MS = 20480


class Routes:
    def __init__(self, roster: "Roster", dice: "Dice", now: int) -> None:
        self.table = roster.table
        self.liveness = roster.liveness
        self.dice = dice
        self.theirs = self.table.columns.new("H")
        self.route = NO_ROUTE
        self.parent = NOBODY
        self.bound = FARTHEST  # only a neighbor's route that is better than this is safe to take
        self.bound_until = now
        self.held = b""  # the slots that a route may use
        self.roll = 0  # a gateway changes it to call for everyone's status
        self.pause = _SHORTEST_PAUSE_MS
        self.due_at = now

    def hear(self, now: int, slot: int, route: int, roll: int) -> bool:
        """Take in a neighbor's advert. True if there is now something to do."""
        news, self.theirs[slot] = route != self.theirs[slot], route
        if route and roll != self.roll and (slot == self.parent or not self.route):
            self.roll = roll
            self._rouse(now)
            return True
        if bytes((slot,)) not in self.held:
            return False
        if self.route and not NO_ROUTE < route <= self.route + self._step(slot):
            self._hurry(now)  # it has missed ours
            return True
        return news

    def choose(self, now: int, is_gateway: bool) -> None:
        table, theirs = self.table, self.theirs
        if not self.route and since(now, self.bound_until) >= 0:
            self.bound = FARTHEST
        held = bytearray()
        best, parent = FARTHEST, NOBODY
        for slot in table.active:
            if table.said[slot] != KNOWN and _is_held(table.said[slot], table.heard[slot]):
                held.append(slot)
                through = theirs[slot] + self._step(slot)
                if NO_ROUTE < theirs[slot] < self.bound and through < best + (slot == self.parent):
                    best, parent = through, slot
        if held != self.held:
            self.held = bytes(held)
            self._rouse(now)
        if not is_gateway:
            self.parent = parent
            self.take(now, NO_ROUTE if parent == NOBODY else best)

    def take(self, now: int, route: int) -> None:
        if route != self.route:
            self.route = route
            self.bound = route or self.bound
            self.bound_until = after(now, _HOLD_DOWN_MS)
            self._rouse(now)

    def call_roll(self, now: int, roll: int) -> None:
        self.roll = roll
        self._rouse(now)

    def advert(self) -> bytes:
        return pack(">HB", self.route, self.roll)

    def is_due(self, now: int) -> bool:
        """Whether to broadcast the advert now."""
        if since(now, self.due_at) < 0:
            return False
        self.due_at = after(now, self.pause + self.dice.below(self.pause // 2))
        self.pause = min(2 * self.pause, _LONGEST_PAUSE_MS)
        return True

    def wait(self, now: int) -> int:
        holding = not self.route and self.bound < FARTHEST
        return min(since(self.due_at, now), since(self.bound_until, now) if holding else FARTHEST)

    def _step(self, slot: int) -> int:
        return _WEAK_HOP if self.liveness.weak[slot] else _HOP

    def _rouse(self, now: int) -> None:
        self.pause = 2 * _SHORTEST_PAUSE_MS
        self._hurry(now)

    def _hurry(self, now: int) -> None:
        if since(self.due_at, now) > _SHORTEST_PAUSE_MS:
            self.due_at = after(now, self.dice.below(_SHORTEST_PAUSE_MS))


def _is_held(said: int, heard: int) -> int:
    # What one end asks for, the other grants with the next higher bit.
    asking = JOIN | BRIDGE
    return said & heard & WANT or ((said & asking) << 1 & heard | (heard & asking) << 1 & said)
