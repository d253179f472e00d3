"""Damped broadcast max-product for facility location: three numbers from each node.

`s` is what being a center is worth to the node; `m1` and `m2` are what joining its best and its
second best neighbor are worth. From them each neighbor works out `r`, what the sender would gain by
joining it, and `a`, the penalty on joining the sender. Damping and mirroring are as in `link_rule`,
and nothing here allocates either.
"""

from beliefmesh_core.columns import Columns
from beliefmesh_core.fixed import INFINITE, without

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_core.columns import Column

# The ends of 24 bits. An `s` clipped to either gives the same messages as one beyond it.
_NEVER = -2 * INFINITE
_SURELY = 2 * INFINITE - 1


class CenterRule:
    """One node's messages, in columns with a slot for each neighbor."""

    def __init__(self, columns: Columns) -> None:
        self.opening = 0  # INFINITE if the node may not be a center
        self.cost = columns.new("i")
        self.r_in = columns.new("i")
        self.a_in = columns.new("i")
        self.r_out = columns.new("i")
        self.a_out = columns.new("i")
        self.s = 0
        self.m1 = 0
        self.m2 = 0

    def reset(self, slot: int, cost: int) -> None:
        self.cost[slot] = cost
        self.r_in[slot] = self.a_in[slot] = self.r_out[slot] = self.a_out[slot] = 0

    def update(self, slots: bytes) -> None:
        """Set `s`, `m1` and `m2` from the messages of the neighbors in `slots`."""
        cost, r_in, a_in = self.cost, self.r_in, self.a_in
        s = -self.opening
        m1 = m2 = -INFINITE
        for slot in slots:
            s += r_in[slot]
            joining = a_in[slot] - cost[slot]
            if joining > m1:
                m2 = m1
                m1 = joining
            elif joining > m2:
                m2 = joining
        self.s = s = _NEVER if self.opening >= INFINITE else min(s, _SURELY)
        self.m1 = m1
        self.m2 = m2
        for slot in slots:
            own = a_in[slot] - cost[slot]
            joining = m1 if own <= m2 else without(m1, m2, own)  # as in `link_rule`
            _pass(self.r_out, self.a_out, slot, cost[slot], s - r_in[slot], joining)

    def hear(self, slot: int, s: int, m1: int, m2: int) -> None:
        cost = self.cost[slot]
        own = self.a_out[slot] - cost
        joining = m1 if own <= m2 else without(m1, m2, own)
        _pass(self.r_in, self.a_in, slot, cost, s - self.r_out[slot], joining)

    def favors_opening(self) -> bool:
        """The paper's decision, with the costs that its printed form leaves out."""
        return self.s > self.m1


def _pass(r: "Column", a: "Column", slot: int, cost: int, opening: int, joining: int) -> None:
    """Damp in one link's messages, given the sender's two options without that link."""
    best = opening if opening > joining else joining
    gain = -cost - best
    penalty = opening - best
    # Half of the old message is kept.
    r[slot] = (r[slot] + (gain if gain > 0 else 0) + 1) >> 1
    a[slot] = (a[slot] + (penalty if penalty > -INFINITE else -INFINITE) + 1) >> 1
