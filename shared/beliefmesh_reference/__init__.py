"""Exact optima, validity checks and the algorithms of the paper, for the desktop."""
