"""Runs on boards that stay attached to the host.

attached.py gives each node a board and installs on it. live.py then starts all together, keeps
their logs and applies the faults. virtual.py does the same on boards that it starts itself.
"""
