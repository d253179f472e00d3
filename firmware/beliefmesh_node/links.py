"""From beliefs about links to links that both ends confirm.

A node marks at most b neighbors with WANT, and a link is held while both ends want it, so no loss
or reboot can take a node over b. Max-product picks the first wants. After that only moves that
raise the total weight are made, which is why they come to an end:

- with room to spare, ask for the link that most exceeds the neighbor's price, which is the weight
  that it would give up;
- take a link that is asked for, if it beats the lightest one held;
- swap a held link for another, if that and the dropped partner's best offer elsewhere gain more.
"""

from beliefmesh_core.frames import ASK, BUSY, KNOWN, WANT
from beliefmesh_core.link_rule import NO, YES, LinkRule
from beliefmesh_node.neighbors import NOBODY, Neighbors
from beliefmesh_node.pacing import Mover

_BEATS_BEFORE_REFILL = 2  # after being dropped, let the prices that caused it arrive
_BEATS_AFTER_LOSS = 8  # a dead node's other partners are about to have room too


class Links:
    def __init__(self, table: Neighbors, b: int, mover: Mover) -> None:
        self.table = table
        self.b = b
        self.mover = mover
        self.rule = LinkRule(table.columns, b)
        self.estimate = table.columns.new("B")  # as max-product left each link
        self.price = table.columns.new("i")
        self.offer = table.columns.new("i")  # the most it could gain with one more slot
        self.second_offer = table.columns.new("i")
        self.target = table.columns.new("H")  # whom `offer` is for
        self.pause = 0

    def hear(self, slot: int, numbers: "tuple[int, ...]") -> bool:
        """Take in a claim's numbers. True if they are news."""
        if (
            numbers[0] == self.price[slot]
            and numbers[1] == self.offer[slot]
            and numbers[2] == self.second_offer[slot]
            and numbers[3] == self.target[slot]
        ):
            return False
        self.price[slot], self.offer[slot], self.second_offer[slot], self.target[slot] = numbers[:4]
        return True

    def numbers(self) -> "tuple[int, int, int, int]":
        """Our own price, offer, second offer and target."""
        table = self.table
        wanted = self._wanted()
        if len(wanted) < self.b:
            return 0, 0, 0, 0
        offers = self._offers(BUSY) + [(0, NOBODY), (0, NOBODY)]
        offer, slot = offers[0]
        target = table.name[slot] if offer else 0
        return wanted[0][0], offer, offers[1][0], target

    def flags(self) -> int:
        return BUSY if self.pause or self.mover.has_just_moved() else 0

    def follow_beliefs(self) -> None:
        """Want the clear links, and then the undecided ones: those held, then the heaviest."""
        table, rule = self.table, self.rule
        ranked = []
        for slot in table.active:
            estimate = self.estimate[slot] = rule.estimate(slot)
            if estimate == YES:
                ranked.append((WANT + 1, rule.margin(slot), slot))
            elif estimate != NO:
                ranked.append((table.said[slot] & WANT, rule.weight[slot], slot))
        chosen = [slot for _, _, slot in sorted(ranked)[-self.b :]]
        for slot in table.active:
            if slot not in chosen:
                self._drop(slot)
            elif not table.said[slot] & WANT:
                table.said[slot] |= WANT | ASK

    def reconsider(self) -> bool:
        """Follow the beliefs if they have turned against anything. True if so."""
        turned = any([self.is_contradicted(slot) for slot in self.table.active])
        if turned:
            self.follow_beliefs()
        else:
            for slot in self.table.active:
                self.estimate[slot] = self.rule.estimate(slot)
        return turned

    def is_contradicted(self, slot: int) -> bool:
        """Whether beliefs have turned clearly against what we do with a link."""
        estimate = self.rule.estimate(slot)
        against = NO if self.table.said[slot] & WANT else YES
        return estimate == against and estimate != self.estimate[slot]

    def is_rightly_asked(self) -> bool:
        return any([self.is_contradicted(slot) for slot in self.table.agreed(KNOWN, ASK)])

    def lose(self) -> None:
        self.pause = _BEATS_AFTER_LOSS

    def confirm(self) -> None:
        """Note which neighbors have agreed, and which have let go."""
        said, heard = self.table.said, self.table.heard
        for slot in self.table.active:
            if heard[slot] & WANT:
                said[slot] &= ~ASK
            elif said[slot] & (WANT | ASK) == WANT:
                self._drop(slot)
                self.pause = _BEATS_BEFORE_REFILL

    def improve(self) -> bool:
        """Make this beat's moves. True if more may follow without any news."""
        table = self.table
        for slot in table.ready:
            if table.said[slot] & ASK and self.price[slot] >= table.weight[slot]:
                self._drop(slot)
        if self.pause:
            self.pause -= 1
            return True
        # Refill before accepting: the neighbor that dropped us counted on our best offer.
        for _, slot in self._offers(0)[: self.b - len(self._wanted())]:
            table.said[slot] |= WANT if table.heard[slot] & ASK else WANT | ASK
        self._accept()
        return self._swap(self._offers(BUSY))

    def _accept(self) -> None:
        table = self.table
        for slot in table.ready:
            if table.heard[slot] & ASK and not table.said[slot] & WANT:
                price, lightest = self._wanted()[0]
                if table.weight[slot] > price:
                    self._drop(lightest)
                    table.said[slot] |= WANT

    def _swap(self, offers: "list[tuple[int, int]]") -> bool:
        table = self.table
        best, dropped, added = 0, NOBODY, NOBODY
        held = table.agreed(WANT, WANT) if offers else []
        # The second best matters when the dropped partner has its eye on the best.
        for gain, new in offers[:2]:
            name = table.name[new]
            for old in held:
                relief = self.second_offer[old] if self.target[old] == name else self.offer[old]
                if gain + relief - table.weight[old] > best:
                    best, dropped, added = gain + relief - table.weight[old], old, new
        if not best:
            return self.mover.rest()
        if self.mover.may_move(table.calm):
            self._drop(dropped)
            table.said[added] |= WANT | ASK
        return self.mover.is_waiting()

    def _offers(self, shunned: int) -> "list[tuple[int, int]]":
        """What each link that we do not want yet would add, where that is anything; best first.

        Swaps shun the BUSY, since a price in the middle of another move will not last.
        """
        table = self.table
        weight, heard, price = table.weight, table.heard, self.price
        gains = []
        for slot in table.ready:
            gain = weight[slot] if heard[slot] & ASK else weight[slot] - price[slot]
            if gain > 0 and not (table.said[slot] & WANT or table.flags[slot] & shunned):
                gains.append((gain, slot))
        gains.sort(reverse=True)
        return gains

    def _wanted(self) -> "list[tuple[int, int]]":
        """The weight and slot of each, lightest first."""
        table = self.table
        said = table.said
        wanted = []
        for slot in table.active:
            if said[slot] & WANT:
                wanted.append((table.weight[slot], slot))
        wanted.sort()
        return wanted

    def _drop(self, slot: int) -> None:
        self.table.said[slot] &= ~(WANT | ASK)
