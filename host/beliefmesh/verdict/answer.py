"""What the nodes say they hold, by name, and every rule that it breaks. Nothing is repaired."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from beliefmesh.logs.fields import Hold
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import Violation, check_centers, check_links

UNRATED = "not a link that both ends rate"


@dataclass(frozen=True)
class Answer:
    links: dict[str, list[str]]
    bridges: dict[str, list[str]]
    assignment: dict[str, str | None]
    members: dict[str, list[str]]

    @classmethod
    def of(
        cls,
        name_of: Callable[[bytes], str],
        holds: Mapping[str, Hold],
        batteries: Collection[str] = (),
    ) -> "Answer":
        """A center cannot know yet that a battery node has left or died, so that is no member."""

        def named(macs: Sequence[bytes]) -> list[str]:
            return [name_of(mac) for mac in macs]

        centers = {name: name_of(h.center) if h.center else None for name, h in holds.items()}
        return cls(
            {name: named(hold.links) for name, hold in holds.items()},
            {name: named(hold.bridges) for name, hold in holds.items()},
            centers,
            {
                name: [m for m in named(h.members) if m not in batteries or centers.get(m) == name]
                for name, h in holds.items()
            },
        )

    def uses(self, one: str, other: str) -> bool:
        """Whether either node holds the link between them, in any role."""
        return any(
            far in self.links[near] or far in self.bridges[near] or self.assignment[near] == far
            for near, far in ((one, other), (other, one))
        )


def pairs(held: Mapping[str, Sequence[str]]) -> list[tuple[str, str]]:
    """Each link that either end holds, once, in the order of the nodes."""
    rank = {name: number for number, name in enumerate(held)}

    def place(name: str) -> tuple[int, str]:
        return rank.get(name, len(rank)), name

    ends = {tuple(sorted((place(name), place(other)))) for name in held for other in held[name]}
    return [(one[1], other[1]) for one, other in sorted(ends)]


def linked_names(instance: Instance) -> list[tuple[str, str]]:
    return [(instance.names[one], instance.names[other]) for one, other in instance.edges.tolist()]


def link_violations(
    instance: Instance, b: int, answer: Answer, unlinked: str, batteries: Collection[str] = ()
) -> Iterator[Violation]:
    for ends in pairs(answer.links) + pairs(answer.bridges):
        for name, other in (ends, ends[::-1]):
            if name in batteries:
                message = f"{name} is on a battery, yet has a link with {other}"
                yield Violation("link-of-a-sleeper", (name, other), message)
    yield from check_links(instance, b, answer.links, unlinked=unlinked)
    most = max(map(len, answer.bridges.values()), default=0)
    for violation in check_links(instance, max(most, 1), answer.bridges, unlinked=unlinked):
        yield replace(violation, message=f"among the bridges, {violation.message}")


def center_violations(instance: Instance, answer: Answer, unlinked: str) -> Iterator[Violation]:
    yield from check_centers(instance, answer.assignment, unlinked=unlinked)
    for name, center in answer.assignment.items():
        joined = center is not None and center != name and answer.assignment.get(center) == center
        if center is not None and joined and name not in answer.members[center]:
            message = f"one-sided membership: {name} has joined {center}, which does not list it"
            yield Violation("one-sided-membership", (name, center), message)
        for member in answer.members[name]:
            if member != name and answer.assignment.get(member) != name:
                message = f"one-sided membership: {name} lists {member}, which has not joined it"
                yield Violation("one-sided-membership", (name, member), message)
