"""`beliefmesh.simulate` and `beliefmesh.start_simulation`."""

from pathlib import Path
from typing import Any

from beliefmesh import feedback
from beliefmesh.api.load_site import AnyPath, open_site
from beliefmesh.api.options import SIMULATE, START_SIMULATION, RecordingOptions, takes
from beliefmesh.api.recording import make_run, scenario_of
from beliefmesh.energy import EnergyModel
from beliefmesh.plan import Plan, make_plan
from beliefmesh.result import Result
from beliefmesh.runs import RunWriter
from beliefmesh.scenario import LAST_WORLDWIDE_CHANNEL
from beliefmesh.simulator import Hardware, LiveSimulation
from beliefmesh.simulator.recording import Recording
from beliefmesh.sites.site import Site


@takes(SIMULATE)
def simulate(site: Site | AnyPath, **options: Any) -> Result:
    """Run the node code on a simulated radio, and verify what it chose."""
    plan = prepare(site, options)
    _warn_of(plan)

    def record(folder: Path) -> None:
        with feedback.live_line() as show:
            _recording(plan, folder, options).run(show)

    return make_run(record, RecordingOptions.of(options), EnergyModel.of(options))


@takes(START_SIMULATION)
def start_simulation(site: Site | AnyPath, **options: Any) -> LiveSimulation:
    """A simulation at second 0, to step through. With `out`, it also writes a run folder."""
    plan = prepare(site, options)
    _warn_of(plan)
    if options["out"]:
        return _recording(plan, options["out"], options)
    return LiveSimulation(plan, Hardware.of(options))


def prepare(site: Site | AnyPath, options: dict[str, Any]) -> Plan:
    """Check a simulation's options against its site, and run nothing."""
    scenario = scenario_of(options)
    return make_plan(open_site(site, options), scenario)


def _warn_of(plan: Plan) -> None:
    feedback.warn_ahead(plan.reach_warnings)
    if (channel := plan.scenario.channel) > LAST_WORLDWIDE_CHANNEL:
        feedback.warn(
            f"--channel {channel} works here, but boards with the usual MicroPython refuse it; "
            f"they take 1 to {LAST_WORLDWIDE_CHANNEL}"
        )


def _recording(plan: Plan, folder: Path, options: dict[str, Any]) -> Recording:
    writer = RunWriter(folder, plan, plan.macs, "simulated", overwrite=options["overwrite"])
    return Recording(plan, writer, Hardware.of(options))
