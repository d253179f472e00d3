"""Reading a packet capture of a network's frames, as a sniffer saved it.

container.py reads pcap and pcapng, and espnow.py finds our payload in an 802.11 frame. sniffed.py
keeps one network's frames, each once. rebuild.py follows them to what each node holds, and
inference.py works out the settings and faults. runs/capture.py writes all that as the logs that the
nodes would have kept. The key is not known here, so no tag is checked.
"""

from typing import TYPE_CHECKING

from beliefmesh.captures.container import is_capture
from beliefmesh.lazy import lazy_imports

if TYPE_CHECKING:
    from beliefmesh.report.pcap import write_pcap
    from beliefmesh.runs.capture import open_capture
else:  # released from here, and defined further up
    __getattr__ = lazy_imports(__name__)

__all__ = ["is_capture", "open_capture", "write_pcap"]
