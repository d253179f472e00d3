"""How fast the simulator runs, with full logs written, at 100 and at 1,000 nodes."""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import beliefmesh
from beliefmesh.runs import open_run
from tools.bench.trials import LOSS, SETTLED_BY_S
from tools.sites import paper_site
from tools.tables import markdown_table


def measure(nodes: int, seed: int) -> tuple[float, int]:
    """CPU seconds, and frames received."""
    site = paper_site(seed, nodes)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        with beliefmesh.start_simulation(site, loss=LOSS, out=folder) as network:
            network.run_until(SETTLED_BY_S)
        seconds = time.process_time() - start
        histories = open_run(Path(folder)).histories.values()
        return seconds, sum(history.counters()["heard"] for history in histories)


def main(arguments: Sequence[str] | None = None) -> None:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    rows = []
    for nodes, runs in ((100, 10), (1000, 1)):
        seconds, heard = map(sum, zip(*(measure(nodes, seed) for seed in range(runs)), strict=True))
        speed = f"{runs * SETTLED_BY_S / seconds:.2f}"
        rows.append([f"{nodes:,}", runs, f"{heard:,}", f"{1e6 * seconds / heard:.1f}", speed])
    print(markdown_table(["nodes", "runs", "receptions", "µs for each", "× real time"], rows))


if __name__ == "__main__":
    main()
