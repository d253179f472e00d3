"""How long a report takes to write, and how large it is."""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import beliefmesh
from beliefmesh.report import write_report
from beliefmesh.runs import open_run
from beliefmesh.verdict import judge_run
from tools.bench.trials import LOSS
from tools.sites import paper_site
from tools.tables import markdown_table

_DURATION_S = 20
_DEATH = "0@10"


def row(nodes: int) -> list[str]:
    options = {"loss": LOSS, "kill": [_DEATH], "duration": _DURATION_S}
    with tempfile.TemporaryDirectory() as folder:
        with beliefmesh.start_simulation(paper_site(0, nodes), out=folder, **options) as network:
            network.settle()
        run = open_run(Path(folder))
        judgement = judge_run(run)
        start = time.process_time()
        size = write_report(run, judgement=judgement).stat().st_size
        return [f"{nodes:,}", f"{time.process_time() - start:.1f}", f"{size / 1e6:.1f}"]


def main(arguments: Sequence[str] | None = None) -> None:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    print(markdown_table(["nodes", "CPU seconds", "MB"], map(row, (12, 54, 250, 1000))))


if __name__ == "__main__":
    main()
