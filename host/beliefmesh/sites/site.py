"""What a site file says, whatever its format."""

from dataclasses import dataclass, field

from beliefmesh_reference.instance import Floats, Instance


@dataclass(frozen=True)
class Reception:
    """How one node hears another."""

    rssi: float
    """Mean signal strength, in dBm."""
    delivery: float
    """Share of the frames that arrive, from 0 to 1."""


@dataclass(frozen=True)
class Trace:
    """Measured radio conditions, keyed by the indices of (sender, receiver)."""

    mean: dict[tuple[int, int], Reception]
    samples: dict[tuple[int, int], list[tuple[float, Reception]]] = field(default_factory=dict)
    """The measurements in order of time, in seconds from the start of the trace."""


@dataclass(frozen=True, eq=False)
class Site:
    """Nodes and links, with the positions or the trace that they came from."""

    name: str
    instance: Instance
    """For a trace: the pairs heard in both directions, with no numbers until they are rated."""
    positions: Floats | None = None
    """Shape (n, 2) or (n, 3), in the unit of `radius`."""
    radius: float | None = None
    trace: Trace | None = None
    stated_center_costs: dict[int, float] = field(default_factory=dict)
    """The opening costs that the file itself states; infinite where it forbids the role."""
    notes: tuple[str, ...] = ()
    """Choices made for the user, such as the radius."""
    warnings: tuple[str, ...] = ()
    batteries: frozenset[str] = frozenset()
    """The nodes that sleep. `instance` has their numbers as if they did not."""

    def part(self, instance: Instance) -> "Site":
        """Some of the nodes, with the links and numbers of `instance` and no trace."""
        rows = [self.instance.index[name] for name in instance.names]
        stated = self.stated_center_costs
        return Site(
            self.name,
            instance,
            positions=None if self.positions is None else self.positions[rows],
            radius=self.radius,
            stated_center_costs={new: stated[old] for new, old in enumerate(rows) if old in stated},
            batteries=self.batteries.intersection(instance.names),
        )
