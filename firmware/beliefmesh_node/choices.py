"""The stages that a node's choices go through, for both tasks together.

    warming up -> passing beliefs -> confirming what they say -> improving, from then on

A board that is new takes its neighbors through the beliefs again, and they take along any further
node whose link their beliefs now speak against. All keep what they hold meanwhile.

After a death, or any other change of a link, improving starts at once. But single moves can end
short of the optimum, so the nodes nearby also rethink: they pass beliefs again while they go on
improving, and then follow those beliefs only where they have turned clearly against what is held.
"""

from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.frames import FORMING, HOP, ON_BATTERY, WANT
from beliefmesh_core.ticks import since
from beliefmesh_node.centers import MEDIAN, Centers
from beliefmesh_node.dice import Dice, scramble
from beliefmesh_node.links import Links
from beliefmesh_node.neighbors import Neighbors
from beliefmesh_node.pacing import Mover
from beliefmesh_node.settings import Settings

# Boards power on within about a second of each other, and measuring takes two more.
_WARM_UP_BEATS = 32
_MEASURED_WARM_UP_BEATS = 78
_SWEEPS = 40
_SWEEPS_AFTER_NEWS = 20  # at least these, once a link has come up late
_MOST_SWEEPS = 56  # so that a trickle of late links cannot hold a node up
_RETHINKING_SWEEPS = 28
_CALLING_SWEEPS = 8  # the first of those, in which claims call on others to take part
_LAST_SWEEPS = 8  # within which a neighbor that has already concluded is followed at once
_RETHINKING_GRACE_BEATS = 6
# Among few neighbors one change can shift a long chain of links. In a crowd single moves have
# choices enough, and beliefs would only prolong the healing.
_SPARSE = 11
_HOPS = 3
_REST_MS = 4000  # before beliefs can draw a node in again, so that a wave of them cannot return
_GRACE_BEATS = 3  # for the neighbors' first claims to cross ours
_PATIENCE_BEATS = 40  # how long a neighbor that is still forming can hold up improving
LONGEST_FORMING_BEATS = _MEASURED_WARM_UP_BEATS + _MOST_SWEEPS
_BOTH_TASKS = 5  # numbers in a belief
_NUDGE = 50  # thousandths, either way: smaller nudges leave max-product undecided on a grid


def nudged(number: int, seed: bytes) -> int:
    """A tied number, moved by an amount that all who know `seed` agree on."""
    return number + (number >> 2) * (scramble(seed) % (8 * _NUDGE + 1) - 4 * _NUDGE) // 1000


class Choices:
    def __init__(self, table: Neighbors, settings: Settings, mac: bytes, dice: Dice) -> None:
        self.table = table
        self.mac = mac
        self.power = ON_BATTERY if settings.battery else 0
        has_links = settings.b and not settings.battery
        self.links = Links(table, settings.b, Mover(dice)) if has_links else None
        stated = MEDIAN if settings.center_cost is None else settings.center_cost
        stated = stated if settings.can_be_center and not settings.battery else INFINITE
        self.centers = Centers(table, stated, Mover(dice)) if settings.centers else None
        self.opening_is_tied = False
        beats = _MEASURED_WARM_UP_BEATS if settings.neighbors is None else _WARM_UP_BEATS
        self.warm_up = 2 * beats  # in half beats
        self.sweeps = _SWEEPS  # still to do
        self.swept = 0
        self.rethinking = 0  # sweeps still to do
        self.hops = 0  # for which others are called on to rethink too
        self.belief_size = (2 if settings.b else 0) + (3 if self.centers else 0)
        self.formed_at = 0
        self.grace = 0
        self.patience = 0

    def flags(self) -> int:
        flags = self.links.flags() if self.links else self.power
        if self.rethinking > _RETHINKING_SWEEPS - _CALLING_SWEEPS:
            flags |= self.hops * HOP
        return (
            flags | (self.centers.flags() if self.centers else 0) | (FORMING if self.sweeps else 0)
        )

    def add(self, slot: int, tied: bool, forming: bool) -> None:
        """Take in a link that has come up, or whose rating has changed."""
        table = self.table
        if self.links:
            weight = table.weight[slot]
            ends = b"".join(sorted([self.mac, table.macs[slot]]))
            self.links.rule.reset(slot, nudged(weight, ends) if tied else weight)
            self.links.estimate[slot] = 0
        if self.centers:
            self.centers.rule.reset(slot, table.cost[slot])
            self.centers.price_opening()
        if self.sweeps:
            self.sweeps = max(self.sweeps, min(_SWEEPS_AFTER_NEWS, _MOST_SWEEPS - self.swept))
        elif forming and not self.patience:
            self.sweeps, self.swept, self.rethinking = _SWEEPS, 0, 0
        else:
            self.rethink(_HOPS)

    def remove(self, said: int) -> None:
        """Take in the end of a link, which we had marked so."""
        if self.links and said & WANT:
            self.links.lose()
        if self.centers:
            self.centers.price_opening()
        self.rethink(_HOPS)

    def rethink(self, hops: int) -> None:
        if self.sweeps or max(self.table.crowd) > _SPARSE or len(self.table.active) > _SPARSE:
            return
        calling = self.rethinking > _RETHINKING_SWEEPS - _CALLING_SWEEPS
        if not calling or hops > self.hops:
            self.rethinking, self.hops = _RETHINKING_SWEEPS, hops

    def hear_belief(self, now: int, slot: int, numbers: "list[int]") -> bool:
        """True if this draws us into passing beliefs again."""
        # All start when the first does. Max-product freezes around nodes that have a head start,
        # which costs the centers about 0.4%.
        self.warm_up = 0
        links, centers = self.links, self.centers
        if links:
            links.rule.hear(slot, numbers[0], numbers[1])
        if centers:
            centers.rule.hear(slot, numbers[-3], numbers[-2], numbers[-1])
        if self.sweeps or self.rethinking or 0 <= since(now, self.formed_at) < _REST_MS:
            return False
        if links and links.is_contradicted(slot):
            self.sweeps, self.swept = _SWEEPS, 0
        return self.sweeps > 0

    def hear_claim(self, slot: int, numbers: "tuple[int, ...]") -> bool:
        """True if the numbers are news."""
        news = self.links.hear(slot, numbers) if self.links else False
        return (self.centers.hear(slot, numbers) if self.centers else False) or news

    def numbers(self) -> "tuple[int, ...]":
        links = self.links.numbers() if self.links else (INFINITE if self.power else 0, 0, 0, 0)
        return links + (self.centers.numbers() if self.centers else (0, 0, 0))

    def sweep(self, now: int, lingering: bool) -> "list[int]":
        """One beat of forming. Returns the numbers to broadcast, if any.

        A `lingering` node is still meeting a crowd, and warms up at half the pace.
        """
        if self.warm_up:
            self.warm_up = max(self.warm_up - (1 if lingering else 2), 0)
            return []
        numbers: list[int] = []
        active = self.table.active
        if self.links:
            link_rule = self.links.rule
            link_rule.update(active)
            numbers += [link_rule.hi, link_rule.lo]
        elif self.belief_size == _BOTH_TASKS:  # on a battery, where no link is worth its price
            numbers += [INFINITE, INFINITE]
        if self.centers:
            rule, opening = self.centers.rule, self.centers.opening
            tied = self.opening_is_tied and opening < INFINITE
            rule.opening = nudged(opening, self.mac) if tied else opening
            rule.update(active)
            numbers += [rule.s, rule.m1, rule.m2]
        if self.rethinking:
            self._go_on_rethinking(now)
        else:
            self.sweeps -= 1
            self.swept += 1
            if not self.sweeps:
                for task in self.tasks():
                    task.follow_beliefs()
                self.formed_at = now
                self.grace, self.patience = _GRACE_BEATS, _PATIENCE_BEATS
        return numbers if active else []

    def _go_on_rethinking(self, now: int) -> None:
        self.rethinking -= 1
        if self.rethinking < _LAST_SWEEPS and self.links and self.links.is_rightly_asked():
            self.rethinking = 0
        if not self.rethinking:
            self.formed_at = now
            if any([task.reconsider() for task in self.tasks()]):
                self.grace, self.patience = _RETHINKING_GRACE_BEATS, _PATIENCE_BEATS

    def decide(self) -> bool:
        """One beat of confirming and improving. True if the next beat has more to do."""
        self.table.take_stock()
        tasks = self.tasks()
        for task in tasks:
            task.confirm()
        if self.sweeps:
            return False
        if self.patience:
            if len(self.table.ready) < len(self.table.active):
                self.patience -= 1
            else:
                self.grace -= 1
                self.patience = self.patience if self.grace else 0
            return True
        return any([task.improve() for task in tasks])

    def tasks(self) -> "list[Links | Centers]":
        return [task for task in (self.links, self.centers) if task]
