"""Site files for tests, and sites in a form that can be compared."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples" / "sites"
CASES = Path(__file__).parents[1] / "fixtures" / "sites"
"""Invented files, each in the shape of a public one."""


def link_numbers(site):
    """{(name, name): (weight, cost)}, with the names of each pair sorted."""
    instance = site.instance
    columns = [
        [None] * len(instance.edges) if values is None else values.tolist()
        for values in (instance.weights, instance.costs)
    ]
    pairs = [tuple(sorted(instance.names[end] for end in edge)) for edge in instance.edges]
    return dict(zip(pairs, zip(*columns, strict=True), strict=True))


def places(site):
    return dict(zip(site.instance.names, map(tuple, site.positions.tolist()), strict=True))


def center_costs(site):
    return dict(zip(site.instance.names, site.instance.center_costs.tolist(), strict=True))


def notices(site):
    return "\n".join(site.notes + site.warnings)


def receptions(site):
    """{(sender, receiver): (rssi, delivery)}, by name and rounded."""
    names = site.instance.names
    return {
        (names[a], names[b]): (round(heard.rssi, 3), round(heard.delivery, 3))
        for (a, b), heard in site.trace.mean.items()
    }
