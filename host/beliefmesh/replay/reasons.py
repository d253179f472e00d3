"""Why a node holds what it holds, in sentences, from its `hold` and its `view` alone."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from beliefmesh.runs import Hold, Neighbor, View
from beliefmesh.wording import counted

# Marks "cannot" in a logged cost. It is fixed by the log format, whatever the node version.
_IMPOSSIBLE = 1 << 21
_MOST_PASSED_OVER = 3

_ORIGINS = {
    "1": "Max-product chose it",
    "?": "Max-product left it undecided, and the two ends then claimed it",
    "0": "Max-product left it out, and a later move took it for a gain",
}
_REFUSALS = {"1": "had chosen it", "?": "left it undecided", "0": "left it out"}


def margin(neighbor: Neighbor) -> int:
    return neighbor.weight - neighbor.inbox - neighbor.outbox


@dataclass(frozen=True)
class Reasons:
    name: str
    hold: Hold
    view: View
    name_of: Callable[[bytes], str]
    weight_scale: float
    cost_scale: float

    def links(self, b: int) -> Iterator[str]:
        neighbors, count = self.view.neighbors, len(self.hold.links)
        yield (
            f"{self.name} holds {count} of at most {counted(b, 'link')}, "
            f"with {counted(len(neighbors), 'neighbor')} to choose from."
        )
        held = _heaviest_first(neighbors[mac] for mac in self.hold.links if mac in neighbors)
        yield from map(self._held_link, held)
        for mac in self.hold.links:
            if mac not in neighbors:
                yield f"The link to {self.name_of(mac)} is newer than the last logged numbers."
        for mac in self.hold.bridges:
            yield f"It has a bridge to {self.name_of(mac)}, to join two pieces of the network."
        others = [each for mac, each in neighbors.items() if mac not in self.hold.links]
        if others and not count and all(each.estimate == "-" for each in others):
            best = max(others, key=margin)
            yield (
                f"Max-product has not finished here. So far it favors {self._who(best)}, with "
                f"weight {self._weight(best.weight)}: {self._margin(best)}."
            )
        elif others:
            given_up = held[-1] if held and count >= b else None
            best = max(others, key=lambda each: (each.weight - (each.price or 0), each.weight))
            yield self._runner_up(best, given_up)
            lightest = given_up.weight if given_up else 0
            heavier = (each for each in others if each.weight > lightest and each is not best)
            yield from map(self._passed_over, _heaviest_first(heavier)[:_MOST_PASSED_OVER])

    def center(self, own_mac: bytes) -> Iterator[str]:
        centers = sorted(
            (each for each in self.view.neighbors.values() if each.open), key=lambda each: each.cost
        )
        if self.hold.center == own_mac:
            yield from self._as_center(centers)
        elif self.hold.center is not None:
            yield from self._as_member(self.hold.center, centers)
        elif centers:
            yield f"{self.name} has no center yet: {self._who(centers[0])} has still to confirm it."
        elif self.view.opening is None:
            yield f"{self.name} has no center: it may not be one, and no neighbor is one."
        else:
            yield f"{self.name} has no center yet: neither it nor a neighbor has become one."
        if self.view.opening is not None and any(n.r or n.a for n in self.view.neighbors.values()):
            yield self._center_messages(self.view.opening)

    def _held_link(self, link: Neighbor) -> str:
        start = f"The link to {self._who(link)} weighs {self._weight(link.weight)}."
        if not link.estimate:  # a capture does not show one
            return start
        if link.estimate not in _ORIGINS:
            return f"{start} It came up after max-product had run, and was taken for a gain."
        return f"{start} {_ORIGINS[link.estimate]}: {self._margin(link)}."

    def _runner_up(self, link: Neighbor, given_up: Neighbor | None) -> str:
        who = self._who(link)
        text = f"The runner-up is {who}, with weight {self._weight(link.weight)}."
        if link.estimate in _REFUSALS:
            text += f" Max-product {_REFUSALS[link.estimate]}: {self._margin(link)}."
        if link.price is None:
            return f"{text} {who} has not yet said whether it has room."
        losses = []
        if given_up:
            weight = self._weight(given_up.weight)
            losses.append(f"{self.name} would give up {self._who(given_up)} ({weight})")
        if link.price:
            losses.append(f"{who} would give up a link of {self._weight(link.price)}")
        lack = link.price + (given_up.weight if given_up else 0) - link.weight
        text += f" To take it, {' and '.join(losses)}" if losses else " Both ends have room"
        if lack < 0:
            return f"{text}: a gain of {self._weight(-lack)} that the ends have yet to agree on."
        return f"{text}, so it " + (f"lacks {self._weight(lack)}." if lack else "gains nothing.")

    def _passed_over(self, link: Neighbor) -> str:
        who = self._who(link)
        start = f"A link to {who} would weigh {self._weight(link.weight)}, but"
        if not link.price:
            return f"{start} the two have not agreed on it yet."
        return f"{start} {who} is full, and its lightest link weighs {self._weight(link.price)}."

    def _margin(self, link: Neighbor) -> str:
        return (
            f"the messages are {self._weight(link.inbox)} from {self._who(link)} and "
            f"{self._weight(link.outbox)} to it, which leaves a margin of "
            f"{self._weight(margin(link))}"
        )

    def _as_center(self, centers: list[Neighbor]) -> Iterator[str]:
        opening, neighbors = self.view.opening or 0, self.view.neighbors
        serves = (
            ", ".join(sorted(map(self.name_of, self.hold.members), key=_shortest_first))
            or "only itself"
        )
        yield f"{self.name} is a center, at a cost of {self._cost(opening)}, and serves {serves}."
        members = [neighbors[mac] for mac in self.hold.members if mac in neighbors]
        stranded = [each for each in members if (each.fallback or 0) >= _IMPOSSIBLE]
        if not centers:
            yield "It cannot close: none of its neighbors is a center that it could join."
        elif stranded:
            yield f"It cannot close: {', '.join(map(self._who, stranded))} has no other center."
        else:
            extra = sum((each.fallback or 0) - (each.pays or 0) for each in members)
            text = f"The runner-up is to close and join {self._who(centers[0])}"
            text += f" for {self._cost(centers[0].cost)}"
            text += f", and its members would pay {self._cost(extra)} more" if members else ""
            yield text + self._outcome(centers[0].cost + extra - opening)

    def _as_member(self, center: bytes, centers: list[Neighbor]) -> Iterator[str]:
        if (own := self.view.neighbors.get(center)) is None:
            yield f"{self.name} joined {self.name_of(center)} after the last logged numbers."
            return
        yield f"{self.name} is a member of {self._who(own)}, at a cost of {self._cost(own.cost)}."
        if other := next((each for each in centers if each is not own), None):
            text = f"The runner-up is the center {self._who(other)}, at {self._cost(other.cost)}"
            yield text + self._outcome(other.cost - own.cost)
        else:
            yield "No other neighbor is a center."
        nearest = min(self.view.neighbors.values(), key=lambda each: each.cost)
        if nearest.cost < own.cost and not nearest.open:
            cost = self._cost(nearest.cost)
            yield f"Joining {self._who(nearest)} would cost only {cost}, but it is not a center."
        if self.view.opening is None:
            yield "It may not be a center itself."
            return
        saved = sum(
            max(each.pays - each.cost, 0)
            for each in self.view.neighbors.values()
            if not each.open and each.pays is not None
        )
        text = f"Being a center itself would cost {self._cost(self.view.opening)}"
        if saved >= _IMPOSSIBLE and any(
            (n.pays or 0) >= _IMPOSSIBLE for n in self.view.neighbors.values() if not n.open
        ):
            yield f"{text}, and would serve a neighbor that has no center."
        else:
            text += f" and save its neighbors {self._cost(saved)}"
            yield text + self._outcome(self.view.opening - own.cost - saved)

    def _center_messages(self, opening: int) -> str:
        neighbors = self.view.neighbors.values()
        offered = sum(each.r for each in neighbors)
        best = min(neighbors, key=lambda each: each.cost - each.a)
        worth = f"its neighbors' messages offered {self._cost(offered)} for its opening"
        text = f"In max-product, {worth}, which left a net cost of {self._cost(opening - offered)}"
        if offered >= _IMPOSSIBLE and max(each.r for each in neighbors) >= _IMPOSSIBLE:
            return "In max-product, a neighbor's message said that nothing else could serve it."
        if -best.a >= _IMPOSSIBLE:
            return f"{text}; no neighbor could be joined."
        return (
            f"{text}; joining came to {self._cost(best.cost - best.a)} at best, with "
            f"{self._who(best)} (cost {self._cost(best.cost)}, penalty {self._cost(-best.a)})."
        )

    def _outcome(self, rise: int) -> str:
        if rise < 0:
            return f": a saving of {self._cost(-rise)} that it has yet to act on."
        return f": {self._cost(rise)} more in all." if rise else ": a tie, so it stays as it is."

    def _who(self, neighbor: Neighbor) -> str:
        return self.name_of(neighbor.mac)

    def _weight(self, fixed: int) -> str:
        return number(fixed / self.weight_scale)

    def _cost(self, fixed: int) -> str:
        return number(fixed / self.cost_scale)


def number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def _shortest_first(name: str) -> tuple[int, str]:
    return len(name), name  # so that n9 comes before n10


def _heaviest_first(links: Iterable[Neighbor]) -> list[Neighbor]:
    return sorted(links, key=lambda link: -link.weight)
