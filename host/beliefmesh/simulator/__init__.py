"""The node's own code on a simulated radio: discrete events, seeded and repeatable."""

from beliefmesh.simulator.hardware import Hardware
from beliefmesh.simulator.recording import simulate
from beliefmesh.simulator.simulation import Simulation

__all__ = ["Hardware", "Simulation", "simulate"]
