"""Redraw the paper's figures, measure its claims and search for counterexamples."""

import argparse
from pathlib import Path

from tools.paper import claims, conjectures, figures

PARTS = ("figures", "claims", "conjectures")
FIGURES = Path(__file__).parents[2] / "docs" / "figures"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.paper", description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, help="only this part")
    parser.add_argument("--seeds", type=int, default=30, help="sites for each claim (default: 30)")
    parser.add_argument("--out", type=Path, default=FIGURES, help="default: docs/figures")
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    parts = [options.part] if options.part else PARTS
    if "figures" in parts:
        print(*figures.draw_all(options.out), "", sep="\n")
    if "claims" in parts:
        for table in claims.measure_all(options.seeds):
            print(table, end="\n\n", flush=True)
    if "conjectures" in parts:
        print(conjectures.report(options.seeds))


if __name__ == "__main__":
    main()
