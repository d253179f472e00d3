"""Putting every boot of every board on one clock, and finding the moment to judge."""

from collections.abc import Mapping
from pathlib import Path

from beliefmesh.runs.history import History
from beliefmesh.runs.manifest import Manifest
from beliefmesh_core import ticks


def align(
    histories: Mapping[str, History], paths: Mapping[str, tuple[Path, ...]], manifest: Manifest
) -> float:
    """Set each life's `start_s` and `rate`, and return the run second to judge."""
    for name, history in histories.items():
        for life in history.lives:
            if anchor := manifest.anchors.get((name, life.boot)):
                life.rate = anchor.rate
                life.start_s = (
                    anchor.at_s - ticks.since(anchor.ms, life.first_ms) / 1000 / life.rate
                )
    if manifest.end_s is not None:
        return manifest.end_s
    return max((life.end_s for each in histories.values() for life in each.lives), default=0.0)
