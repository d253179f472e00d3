"""Simulated networks on a field radio: outages, deaths, boards that misbehave, and crowds."""

from functools import partial

from tools.bench.field import crowds, faults, outages
from tools.bench.trials import Case, print_cases

CASES = {
    "blackout": Case(outages.blackouts, 200),
    "bursts-12": Case(partial(outages.bursts, 12), 40),
    "bursts-100": Case(partial(outages.bursts, 100), 10),
    "settled-12": Case(partial(outages.bursts_when_settled, 12, False), 20),
    "settled-12-released": Case(partial(outages.bursts_when_settled, 12, True), 20),
    "settled-100": Case(partial(outages.bursts_when_settled, 100, False), 2),
    "settled-100-released": Case(partial(outages.bursts_when_settled, 100, True), 2),
    "grenoble": Case(outages.grenoble, 10),
    "poor-link": Case(outages.poor_link, 20),
    "death": Case(faults.deaths, 200),
    "boot-loop": Case(faults.boot_loops, 6),
    "settings": Case(faults.other_settings, 6),
    "macs": Case(faults.macs_alike, 40),
    "room": Case(partial(crowds.room, 70, 0), 2),
    "room-late": Case(partial(crowds.room, 65, 3), 2),
    "senders": Case(partial(crowds.senders, False), 4),
    "senders-released": Case(partial(crowds.senders, True), 4),
    "cap131": Case(crowds.cap131, 4),
}

if __name__ == "__main__":
    print_cases(__doc__, ["case", "runs", "mean (worst)", "target"], CASES, None)
