"""Many boards in earshot of each other."""

from functools import partial

import beliefmesh
from beliefmesh_reference.validity import count_components
from tools import scenarios
from tools.bench.trials import Rows, dataset, each, how_many, percents, spread, true_gaps
from tools.scoring import Gaps, gaps, settled_s
from tools.sites import room_site

_ROOM_S = 150  # from when the last board is on; the checks of first ratings move links until then
_SENDERS = 20
_SENDING_S = 20


def room(boards: int, late: int, seeds: range) -> Rows:
    def trial(seed: int) -> tuple[Gaps, int, float]:
        network = scenarios.crowded_room(seed, boards, late)
        network.run_until(_ROOM_S + scenarios.LATE_S * bool(late))
        pieces = count_components(network.plan.names, [*network.links(), *network.bridges()])
        return gaps(network), pieces, settled_s(network)

    found, pieces, settled = zip(*each(trial, seeds), strict=True)
    yield (
        f"{boards} boards in one room" + f", and {late} more at 30 s" * bool(late),
        len(seeds),
        f"{_ROOM_S} s later, {how_many(count == 1 for count in pieces)} in one piece, "
        f"last changed at {spread(settled, '.1f')} s; {true_gaps(found)}",
        "one valid network",
    )


def senders(released: bool, seeds: range) -> Rows:
    def trial(to_center: bool, seed: int) -> list[scenarios.Send]:
        network = scenarios.start(room_site(seed, _SENDERS), released=released, seed=seed, app=True)
        network.run_until(scenarios.FORMED_BY_S)
        return scenarios.send_in_loops(network, _SENDING_S, to_center=to_center)

    for to_center, where in ((False, "over a link"), (True, "to their centers")):
        runs = each(partial(trial, to_center), seeds)
        arrived = (sum(send.arrivals > 0 for send in run) / _SENDING_S for run in runs)
        wrongly = (sum(s.arrivals > 0 and not s.delivered for s in run) / len(run) for run in runs)
        lost = (sum(not send.arrivals for send in run) / len(run) for run in runs)
        yield (
            f"{_SENDERS} boards send 230 bytes in a loop, {where}" + ", the release" * released,
            len(seeds),
            f"{spread(arrived, '.0f', min)} messages a second; {percents(wrongly)}% fail though "
            f"they arrived, and {percents(lost)}% do not arrive",
            "" if released else "no fewer than the release; under 0.5%",
        )


def cap131(seeds: range) -> Rows:
    site = beliefmesh.load_site(dataset("cap131.json"))

    def trial(seed: int) -> tuple[Gaps, float]:
        network = scenarios.start(site, seed=seed, task="centers")
        network.settle()
        return gaps(network), settled_s(network)

    found, settled = zip(*each(trial, seeds), strict=True)
    yield (
        "cap131",
        len(seeds),
        f"{how_many(one.valid for one in found)} valid; "
        f"{percents(one.centers for one in found)}% off, in {spread(settled, '.1f')} s",
        "0.5%, in 30 s",
    )
