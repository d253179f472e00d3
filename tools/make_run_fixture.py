"""Make the run folder that the tests keep as a sample of its format.

    python -m tools.make_run_fixture tests/fixtures/format1/run

Once a format is released, its sample stays as it is: a new format gets a new folder.
"""

import argparse
from pathlib import Path

import beliefmesh
from beliefmesh.sites import site_from_positions

POSITIONS = {"gate": (0, 0), "Küche 3": (11, 2), "barn": (19, 9), "well": (6, 12), "silo": (15, 20)}


def main(folder: Path) -> None:
    site = site_from_positions("yard", list(POSITIONS), list(POSITIONS.values()), radius=16)
    # Measured weights and both kinds of fault, so that every file and most kinds of record appear.
    result = beliefmesh.simulate(
        site,
        b=2,
        weights="measured",
        connect=True,
        loss=0.1,
        kill=["silo@10"],
        reboot=["gate@12"],
        out=folder,
        overwrite=True,
    )
    (folder / "report.html").unlink()
    print(result.to_json())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.make_run_fixture", description=__doc__)
    parser.add_argument("folder", type=Path)
    main(parser.parse_args().folder)
