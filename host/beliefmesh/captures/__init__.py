"""Packet captures of a network's frames: reading one as a run, and writing one from a run."""

from typing import TYPE_CHECKING

from beliefmesh.captures.container import is_capture
from beliefmesh.lazy import lazy_imports

if TYPE_CHECKING:
    from beliefmesh.report.pcap import write_pcap
    from beliefmesh.runs.capture import open_capture
else:  # released from here, and defined further up
    __getattr__ = lazy_imports(__name__)

__all__ = ["is_capture", "open_capture", "write_pcap"]
