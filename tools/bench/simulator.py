"""How fast the simulator runs, with full logs written, at 100 and at 1,000 nodes."""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from beliefmesh.plan import make_plan
from beliefmesh.runs import RunWriter, open_run
from beliefmesh.scenario import Scenario
from beliefmesh.simulator import simulate
from tools.bench.trials import LOSS, SETTLED_BY_S
from tools.bench.watched import paper_site
from tools.tables import markdown_table


def measure(nodes: int, seed: int) -> tuple[float, int]:
    """CPU seconds, and frames received."""
    plan = make_plan(paper_site(seed, nodes), Scenario(loss=LOSS, duration_s=SETTLED_BY_S))
    with tempfile.TemporaryDirectory() as folder:
        writer = RunWriter(Path(folder), plan, plan.macs, "simulated")
        start = time.process_time()
        simulate(plan, writer)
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
