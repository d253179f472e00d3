"""Simulated networks on a field radio. A row is a case, its runs, the figures and the target."""
