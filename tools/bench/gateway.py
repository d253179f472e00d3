"""Readings on their way to a gateway in a corner of the paper's sites, in the simulator."""

from collections import Counter
from functools import partial
from itertools import pairwise
from typing import Any

from tools.bench.trials import LOSS, Case, Rows, each, print_cases, spread
from tools.readings import Publishing, corner
from tools.sites import paper_site

_NODES = 100
_RATED_S = 130  # by then the first ratings have been checked, and links change no more
_FORMED_S = 30


def _network(seed: int, gateways: int = 1, **options: Any) -> Publishing:
    site = paper_site(seed)
    names = [corner(site, sign) for sign in (1, -1)[:gateways]]
    options |= {"b": 3, "weights": "measured", "loss": LOSS, "log": "sparse"}
    return Publishing(site, gateway=names, seed=seed, **options)


def publish(seconds: float, options: dict[str, Any], seed: int) -> tuple[int, int, int, float]:
    network = _network(seed, **options)
    network.run_until(seconds)
    network.drain()
    return sum(network.traffic.tried), len(network.arrivals), network.twice(), network.latency_s()


def _delivery(case: str, target: str, seconds: float, seeds: range, **options: Any) -> Rows:
    tried, arrived, twice, latency = zip(
        *each(partial(publish, seconds, options), seeds), strict=True
    )
    yield (
        case,
        len(seeds),
        f"{sum(arrived):,} of {sum(tried):,} arrive, {sum(twice)} twice; "
        f"95% within {spread(latency, '.2f')} s",
        target,
    )


def _overload(seed: int) -> tuple[float, float, int, int]:
    network = _network(seed, publish_every=_NODES / 250)
    network.traffic.until_s = 0
    network.run_until(_RATED_S)
    links, network.traffic.until_s = network.links(), _RATED_S + 60
    network.run_for(60)
    taken = Counter(node for node, _ in network.arrivals)
    network.drain(90)
    least = min(taken[node] for node in range(_NODES))
    return taken.total() / 60, least, len(network.lost()), len(links - network.links())


def overload(seeds: range) -> Rows:
    rate, least, lost, links = zip(*each(_overload, seeds), strict=True)
    yield (
        "250 readings a second, for a minute",
        len(seeds),
        f"{spread(rate, '.0f', min)} a second arrive, {spread(least, '.0f', min)} in all from the "
        f"node that fares worst; {sum(lost)} accepted and lost; {sum(links)} links lost",
        "`publish` pushes back, and no link is lost",
    )


def _death(gateways: int, every_s: float, seed: int) -> tuple[float, int, int]:
    """How long the last node takes to deliver again, and the readings lost and uncounted."""
    network = _network(seed, gateways, publish_every=every_s)
    network.run_until(_FORMED_S)
    victim = min(network.plan.gateways) if gateways > 1 else network.busiest_relay()
    routed = sum(hops is not None for hops in network.hops().values()) - 1
    network.fault("kill", victim)
    network.run_for(30)
    network.drain(20)
    born: dict[int, list[tuple[float, float]]] = {}
    for (node, _), arrival in network.arrivals.items():
        born.setdefault(node, []).append(
            (arrival.at_s - arrival.packet.age_ms / 1000, arrival.at_s)
        )
    # A node delivers again once a reading that it published after the death has arrived.
    waits = [
        min(at_s for born_s, at_s in times if born_s > _FORMED_S) - _FORMED_S
        for times in born.values()
        if max(times)[0] > _FORMED_S
    ]
    # The host counts a loss by a gap in a node's numbers.
    numbers: dict[int, list[int]] = {}
    for (node, _), arrival in sorted(network.arrivals.items()):
        numbers.setdefault(node, [0]).append(arrival.packet.number)
    gaps = Counter({n: sum(b - a - 1 for a, b in pairwise(sorted(v))) for n, v in numbers.items()})
    lost = Counter(node for node, _ in network.lost() if network.plan.names[node] != victim)
    assert len(waits) == routed, f"seed {seed}: {routed - len(waits)} nodes are cut off"
    return max(waits), lost.total(), (lost - gaps).total()


def death(gateways: int, seeds: range) -> Rows:
    """The wait cannot be much shorter than the time between two readings, so there are two."""
    victim = "one of two gateways" if gateways > 1 else "the busiest relay"
    for every_s in (10, 4):
        waits, lost, uncounted = zip(*each(partial(_death, gateways, every_s), seeds), strict=True)
        yield (
            f"{victim} dies, with a reading every {every_s} s",
            len(seeds),
            f"all deliver again after {spread(waits, '.1f')} s; {spread(lost, '.1f')} readings "
            f"lost, and {sum(uncounted)} of them leave no gap in the numbers",
            "10 s, and every loss is counted",
        )


def _idle(seed: int) -> float:
    network = _network(seed)
    network.run_until(_RATED_S)
    sent = network.counted("sent")
    network.run_for(120)
    return (network.counted("sent") - sent) / 120 / _NODES


def idle(seeds: range) -> Rows:
    rate = spread(each(_idle, seeds), ".2f")
    yield "statuses alone", len(seeds), f"{rate} frames a second from a node", "1.5"


_STEADY = "a reading from each node every 10 s, for 10 minutes"
CASES = {
    "steady": Case(partial(_delivery, _STEADY, "99.99%, and 1 s", 600, publish_every=10), 4),
    "bursts": Case(
        partial(_delivery, "the same, in bursts of 1 s", "99.5%", 600, publish_every=10, burst=1), 2
    ),
    "capacity": Case(
        partial(_delivery, "25 readings a second, for 3 minutes", "99.9%", 180, publish_every=4), 4
    ),
    "overload": Case(overload, 2),
    "relay": Case(partial(death, 1), 6),
    "gateway": Case(partial(death, 2), 6),
    "idle": Case(idle, 2),
}

if __name__ == "__main__":
    print_cases(__doc__, ["case", "runs", "mean (worst)", "target"], CASES, None)
