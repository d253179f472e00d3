"""From beliefs about centers to memberships that both ends confirm.

Max-product picks the first centers, and every other node joins the cheapest center that it hears.
Each claim says what its sender pays and what it would pay without its center, so a node can work
out what would be saved around it if it opened, closed, or opened in place of a neighbor. It makes
such a move only for a saving, or when it would otherwise have no center at all.
"""

from beliefmesh_core.center_rule import CenterRule
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.frames import BUSY, IS_CENTER, JOIN, MEMBER
from beliefmesh_node.neighbors import NOBODY, Neighbors
from beliefmesh_node.pacing import Mover

MEDIAN = -1  # in place of a stated opening cost
_CLEAR_SHARE = 16  # beliefs within this part of the opening cost leave a node as it is


class Centers:
    def __init__(self, table: Neighbors, stated: int, mover: Mover) -> None:
        self.table = table
        self.mover = mover
        self.rule = CenterRule(table.columns)
        self.stated = stated  # INFINITE if the node may not be a center
        self.opening = max(stated, 0)
        self.is_open = False
        self.waits = 0  # reviews in which sleepers have yet to follow the last change nearby
        self.center = NOBODY  # the slot that we join
        self.replaced = NOBODY  # the short name of the center that we have just opened in place of
        # A center's `pays` is what it would pay once closed, its `fallback` the rise in cost that
        # its closing would cause, and its `joins` the center that it replaces.
        self.pays = table.columns.new("i")
        self.fallback = table.columns.new("i")
        self.joins = table.columns.new("H")

    def price_opening(self) -> None:
        self.opening = self.stated
        if self.stated == MEDIAN:
            costs = sorted([self.table.cost[slot] for slot in self.table.active]) or [0]
            self.opening = (costs[len(costs) // 2] + costs[(len(costs) - 1) // 2]) // 2

    def hear(self, slot: int, numbers: "tuple[int, ...]") -> bool:
        """Take in a claim's numbers. True if they are news."""
        if (
            numbers[4] == self.pays[slot]
            and numbers[5] == self.fallback[slot]
            and numbers[6] == self.joins[slot]
        ):
            return False
        self.pays[slot], self.fallback[slot], self.joins[slot] = numbers[4:]
        return True

    def numbers(self) -> "tuple[int, int, int]":
        """Our own `pays`, `fallback` and center."""
        table = self.table
        other = self.cheapest(self.center)
        elsewhere = INFINITE if other == NOBODY else table.cost[other]
        if self.is_open:
            loss = elsewhere - self.opening
            for slot in table.agreed(MEMBER, JOIN):
                loss += min(self.fallback[slot] - self.pays[slot], INFINITE)
            return (
                elsewhere,
                max(loss, -INFINITE),
                table.own_name if self.replaced == NOBODY else self.replaced,
            )
        fallback = min(elsewhere, self.opening)
        if self.center == NOBODY:
            return fallback, fallback, 0
        return table.cost[self.center], fallback, table.name[self.center]

    def flags(self) -> int:
        return (IS_CENTER if self.is_open else 0) | (BUSY if self.mover.has_just_moved() else 0)

    def follow_beliefs(self) -> None:
        if not self.waits:
            self.is_open = self.rule.favors_opening()

    def reconsider(self) -> bool:
        """Follow the beliefs if they are clearly against what we are. True if so."""
        rule = self.rule
        clear = abs(rule.s - rule.m1) > self.opening // _CLEAR_SHARE
        if self.waits or not clear or self.is_open == rule.favors_opening():
            return False
        self.follow_beliefs()
        return True

    def confirm(self) -> None:
        """Join the cheapest center, or as a center take in all who ask."""
        table = self.table
        if not self.mover.has_just_moved():
            self.replaced = NOBODY
        if self.opening >= INFINITE or (self.is_open and self._is_replaced()):
            self.is_open = False
        self.center = NOBODY if self.is_open else self.cheapest(NOBODY)
        table.mark(JOIN, self.center, MEMBER, self.is_open)

    def improve(self) -> bool:
        """Open or close, if that saves something. True if a move is still to come."""
        if self.opening >= INFINITE:
            return self.mover.rest()
        saving, replaced = (-self.numbers()[1], NOBODY) if self.is_open else self._best_opening()
        table = self.table
        alone = not self.is_open and self.center == NOBODY
        needed = alone or (not self.is_open and self._has_stranded())
        if (saving <= 0 or self.waits) and not needed:
            return self.mover.rest()
        if self.mover.may_move(alone or table.calm, needed):
            self.is_open = not self.is_open
            self.replaced = replaced
            self.confirm()
        return self.mover.is_waiting()

    def _has_stranded(self) -> bool:
        """Whether a neighbor has no center and may not be one."""
        pays = self.pays
        for slot in self.table.ready:
            if pays[slot] >= INFINITE and not self.table.flags[slot] & IS_CENTER:
                return True
        return False

    def _is_replaced(self) -> bool:
        """Both being open would invite moves that are wrong once one closes, so close at once."""
        table = self.table
        for slot in table.active:
            replaces = self.joins[slot] if table.flags[slot] & IS_CENTER else NOBODY
            if replaces == table.own_name:
                return True
        return False

    def _best_opening(self) -> "tuple[int, int]":
        """What opening would save, and which center it should then replace."""
        table = self.table
        ready = table.ready
        pays, fallback, center = self.numbers()
        saving = pays - self.opening
        # For each center in earshot: what would be saved on top if it closed once we are open.
        replacing = {
            table.name[slot]: max(self.pays[slot] - table.cost[slot], 0) - self.fallback[slot]
            for slot in ready
            if table.flags[slot] & IS_CENTER
        }
        if center in replacing:
            replacing[center] += fallback - pays
        for slot in ready:
            if not table.flags[slot] & IS_CENTER:
                cost, pays = table.cost[slot], self.pays[slot]
                if pays > cost:
                    saving += pays - cost
                spared = self.fallback[slot] - (pays if pays > cost else cost)
                if spared > 0 and self.joins[slot] in replacing:
                    replacing[self.joins[slot]] += spared
        more, replaced = max(
            [(0, NOBODY)] + [(more, name) for name, more in replacing.items() if more > 0]
        )
        return saving + more, replaced

    def cheapest(self, excluded: int) -> int:
        """The center in earshot that costs least to join. On a tie we stay where we are."""
        table = self.table
        flags = table.flags
        best, least = NOBODY, 2 * INFINITE
        for slot in table.active:
            if flags[slot] & IS_CENTER and slot != excluded:
                cost = 2 * table.cost[slot] + (slot != self.center)
                if cost < least:
                    best, least = slot, cost
        return best
