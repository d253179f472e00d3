"""How the time and the memory to read a table of RSSI grow with its rows."""

import argparse
import multiprocessing
import random
import resource
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from tools.tables import markdown_table

ROWS = (100_000, 1_000_000)
NEIGHBORS = 20
TRIES = 3


def lines(rows: int, nodes: int) -> Iterator[str]:
    """Nodes in a ring, each heard by its nearest. The rounds repeat until there are enough rows."""
    dice = random.Random(0)
    yield "src,dst,rssi\n"
    for row in range(rows):
        sender, slot = divmod(row % (nodes * NEIGHBORS), NEIGHBORS)
        hops = (slot // 2 + 1) * (-1) ** slot
        yield f"n{sender},n{(sender + hops) % nodes},{dice.gauss(-50 - 3 * abs(hops), 3):.1f}\n"


def measure(path: Path) -> tuple[float, float, int]:
    """CPU seconds, the peak in MB above what the imports took, and the links."""
    from beliefmesh.sites import load_site

    def peak_mb() -> float:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)

    before, start = peak_mb(), time.process_time()
    site = load_site(path)
    return time.process_time() - start, peak_mb() - before, len(site.instance.edges)


def best_of_tries(rows: int, nodes: int) -> tuple[float, float, int]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rssi.csv"
        with path.open("w") as file:
            file.writelines(lines(rows, nodes))
        # A fresh process for each try, since a peak is never lowered.
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            return min(pool.apply(measure, (path,)) for _ in range(TRIES))


def main(arguments: Sequence[str] | None = None) -> None:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    table = []
    shapes = {"each direction once": [rows // NEIGHBORS for rows in ROWS], "100 nodes": [100, 100]}
    for shape, nodes in shapes.items():
        small, large = results = list(map(best_of_tries, ROWS, nodes))
        for rows, (seconds, megabytes, links) in zip(ROWS, results, strict=True):
            table.append([shape, f"{rows:,}", f"{links:,}", f"{seconds:.2f}", f"{megabytes:.0f}"])
        table.append([shape, "ratio", "", *(f"{large[n] / small[n]:.1f}" for n in (0, 1))])
    print(markdown_table(["table", "rows", "links", "CPU seconds", "MB"], table))


if __name__ == "__main__":
    main()
