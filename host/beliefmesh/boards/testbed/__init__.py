"""Runs on boards that stay attached to the host."""
