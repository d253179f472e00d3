"""Damped broadcast max-product for b-matching: two numbers from each node.

A node broadcasts `hi` and `lo` undamped. Each neighbor works out its own message from them and
damps it; the sender mirrors that, and so knows what it last told each one. While no frame is lost
and no two cross, this is the paper's per-neighbor rule. Nothing here allocates.
"""

from array import array

from beliefmesh_core.columns import Columns
from beliefmesh_core.fixed import without

NO, YES, UNDECIDED = 1, 2, 3
_UNDECIDED_SHARE = 100  # a margin within a hundredth of the weight says nothing


def damped(old: int, new: int) -> int:
    """Keep a quarter of the old message."""
    return (old + 3 * new + 2) >> 2


class LinkRule:
    """One node's messages, in a column for each direction with a slot for each neighbor."""

    def __init__(self, columns: Columns, b: int) -> None:
        self.weight = columns.new("i")
        self.inbox = columns.new("i")
        self.outbox = columns.new("i")
        self.ranked = array("i", [0] * (b + 1))
        self.hi = 0
        self.lo = 0

    def reset(self, slot: int, weight: int) -> None:
        self.weight[slot] = weight
        self.inbox[slot] = self.outbox[slot] = 0

    def update(self, slots: bytes) -> None:
        """Set `hi` and `lo` to the b-th and next best that the neighbors in `slots` offer."""
        weight, inbox, outbox = self.weight, self.inbox, self.outbox
        ranked = self.ranked  # apart, as four at once would build a tuple
        last = len(ranked) - 1
        for place in range(last + 1):
            ranked[place] = 0
        for slot in slots:
            offer = weight[slot] - inbox[slot]
            if offer > ranked[last]:
                place = last
                while place and offer > ranked[place - 1]:
                    ranked[place] = ranked[place - 1]
                    place -= 1
                ranked[place] = offer
        hi = self.hi = ranked[last - 1]
        lo = self.lo = ranked[last]
        for slot in slots:
            own = weight[slot] - inbox[slot]
            # Most links are out of the running, and need no call to `without`.
            outbox[slot] = damped(outbox[slot], hi if own <= lo else without(hi, lo, own))

    def hear(self, slot: int, hi: int, lo: int) -> None:
        own = self.weight[slot] - self.outbox[slot]
        self.inbox[slot] = damped(self.inbox[slot], hi if own <= lo else without(hi, lo, own))

    def margin(self, slot: int) -> int:
        """By how much the link beats what its two ends would do without it."""
        return self.weight[slot] - self.inbox[slot] - self.outbox[slot]

    def estimate(self, slot: int) -> int:
        margin = self.margin(slot)
        if abs(margin) <= self.weight[slot] // _UNDECIDED_SHARE:
            return UNDECIDED
        return YES if margin > 0 else NO
