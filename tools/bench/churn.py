"""How simulated networks of 5 to 25 nodes end random schedules of trouble."""

from collections.abc import Sequence

from tools.bench.trials import each, how_many, percents, seeds_parser, spread
from tools.schedules import CALM_S, MOST_GAP, TROUBLE_S, WATCH_S, Ending, describe, play, schedule
from tools.tables import markdown_table

HEADER = [
    "weights",
    "valid",
    "quiet",
    "last change after the trouble, s",
    "gap on the agreed numbers, %",
    "over 5%",
    "gap on the true numbers, %",
    "over 5%",
]


def row(label: str, endings: Sequence[Ending]) -> list[object]:
    valid = [ending.gaps for ending in endings if ending.gaps.valid]
    return [
        label,
        how_many(ending.gaps.valid for ending in endings),
        how_many(ending.quiet for ending in endings),
        spread((ending.healed_s for ending in endings), ".1f"),
        percents(gaps.worst for gaps in valid),
        sum(gaps.worst > MOST_GAP for gaps in valid),
        percents(gaps.worst_true for gaps in valid),
        sum(gaps.worst_true > MOST_GAP for gaps in valid),
    ]


def shortfalls(ending: Ending) -> list[str]:
    true_gap = ending.gaps.worst_true
    beyond_agreed = true_gap > MOST_GAP and true_gap != ending.gaps.worst
    return ending.faults() + ([f"{true_gap:.1%} off on the true numbers"] if beyond_agreed else [])


def main(arguments: Sequence[str] | None = None) -> None:
    parser = seeds_parser(__doc__, 2000)
    add = parser.add_argument
    add("only", nargs="*", type=int, metavar="SEED", help="run only these, and describe them")
    add(
        "--calm",
        type=float,
        default=CALM_S,
        help=f"seconds after the trouble (default: {CALM_S:g})",
    )
    add("--endless-bursts", action="store_true", help="let bursts go on through the calm")
    chosen = parser.parse_args(arguments)
    calm_s, endless = chosen.calm, chosen.endless_bursts
    if not calm_s >= WATCH_S:
        parser.error(f"--calm must be at least {WATCH_S:g}")

    def trial(seed: int) -> tuple[str | None, Ending]:
        plan = schedule(seed)
        return plan.scenario.weights, play(plan, calm_s, endless_bursts=endless)

    seeds = chosen.only or range(chosen.seeds)
    found = each(trial, seeds)
    rows = [
        row(weights, endings)
        for weights in ("given", "measured", "all")
        if (endings := [ending for kind, ending in found if weights in (kind, "all")])
    ]
    print(markdown_table(HEADER, rows), end="\n\n")
    for seed, (weights, ending) in zip(seeds, found, strict=True):
        if missed := shortfalls(ending):
            print(f"- seed {seed}, {weights}: {'; '.join(missed)}")
        if chosen.only:
            plan = schedule(seed)
            print(f"\n{ending}\n\n{describe(plan, calm_s)}")
            if plan.scenario.burst and not endless:
                print(f"# but here the loss turned even at {TROUBLE_S:g} s")


if __name__ == "__main__":
    main()
