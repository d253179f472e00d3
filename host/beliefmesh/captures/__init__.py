"""Packet captures of a network's frames: reading one as a run, and writing one from a run."""

from beliefmesh.captures.container import is_capture
from beliefmesh.captures.export import write_pcap
from beliefmesh.captures.opening import open_capture

__all__ = ["is_capture", "open_capture", "write_pcap"]
