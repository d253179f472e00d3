"""`beliefmesh demo`."""

from pathlib import Path

from beliefmesh.cli import options, output
from beliefmesh.cli.finish import make_run
from beliefmesh.scenario import Scenario


def demo(
    seed: options.Seed = 0,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Form and verify a small built-in network on virtual boards. Needs no hardware.

    Example: beliefmesh demo --out first-run
    """
    from beliefmesh import simulator
    from beliefmesh.boards.testbed.attached import Setup
    from beliefmesh.cli.running import on_virtual_boards
    from beliefmesh.plan import make_plan
    from beliefmesh.runs import RunWriter
    from beliefmesh.sites.demo import demo_site
    from beliefmesh.virtual import find_interpreter

    plan = make_plan(demo_site(), Scenario(seed=seed))

    def record(folder: Path) -> None:
        if find_interpreter():
            output.note(
                f"{len(plan.names)} virtual boards on an invented farm, each a MicroPython process "
                "behind a serial port, choose their links and centers."
            )
            on_virtual_boards(plan, folder, Setup(overwrite=overwrite))
        else:
            output.note("No MicroPython interpreter was found, so the demo uses the simulator.")
            writer = RunWriter(folder, plan, plan.macs, "simulated", overwrite=overwrite)
            with output.live_line() as show:
                simulator.simulate(plan, writer, show=show)

    make_run(record, out=out, overwrite=overwrite, as_json=as_json, keep=True)
