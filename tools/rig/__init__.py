"""Runs the firmware on a desktop MicroPython, for tests and benchmarks to look at."""
