"""The node's own code on a simulated radio: discrete events, seeded and repeatable.

A `Simulation` is a list of timed events, a `Board` for each node, and the `Air` between them,
whose `Channel` says who hears whom. A `LiveSimulation` can also be asked what its nodes hold, and
a `Recording` writes the run folder that a run on real boards would leave.
"""

from typing import TYPE_CHECKING

from beliefmesh.lazy import lazy_imports
from beliefmesh.simulator.hardware import Hardware

if TYPE_CHECKING:
    from beliefmesh.simulator.live import LiveSimulation
    from beliefmesh.simulator.recording import simulate
    from beliefmesh.simulator.simulation import Simulation
else:  # `--help` loads hardware.py, and must not wait for NumPy
    __getattr__ = lazy_imports(__name__)

__all__ = ["Hardware", "LiveSimulation", "Simulation", "simulate"]
