"""A run's frames as a pcap file, as a sniffer that heard every node would have saved them."""

import struct
from collections.abc import Iterator
from pathlib import Path

from beliefmesh.captures import espnow
from beliefmesh.captures.container import PCAP_MAGIC
from beliefmesh.runs.run import Run
from beliefmesh_core import frames

_NO_TAG = bytes(frames.TAG)  # logs hold no tags, and no host command that reads them has the key
_SNAPSHOT_LENGTH = 65535

_Sent = tuple[float, bytes, bytes, bytes]
"""The run second, sender, receiver and payload."""


def write_pcap(run: Run, path: Path) -> int:
    """Write each logged frame once, with zeros for its tag, and return how many there were.

    Timestamps are run seconds, which a packet analyzer shows as times on 1 January 1970.
    """
    found: dict[tuple[bytes, int, int], _Sent] = {}
    for name in run.names:
        for sent in _logged(run, name):
            _, sender, _, payload = sent
            header = frames.decode_header(payload)
            if header and len(payload) <= frames.MAX_FRAME - frames.TAG:
                key = sender, header[2], header[3]
                if sender == run.macs[name] or key not in found:
                    found[key] = sent
    in_order = sorted(found.items(), key=lambda item: (item[1][0], item[0]))
    zero_s = min(0.0, in_order[0][1][0]) if in_order else 0.0
    with path.open("wb") as file:
        file.write(struct.pack("<IHH8xII", PCAP_MAGIC, 2, 4, _SNAPSHOT_LENGTH, espnow.RADIOTAP))
        for (_, _, sequence), (at_s, sender, receiver, payload) in in_order:
            packet = espnow.encode(sender, receiver, payload + _NO_TAG, sequence)
            time = divmod(round((at_s - zero_s) * 1e6), 10**6)
            file.write(struct.pack("<4I", *time, len(packet), len(packet)) + packet)
    return len(in_order)


def _logged(run: Run, name: str) -> Iterator[_Sent]:
    """What a node sent and, where it logged their payloads, the frames that it heard."""
    own, identity = run.macs[name], run.histories[name].identity
    with_heard = run.batteries or (identity is not None and identity.level == "payloads")
    peers: dict[int, bytes] = {}
    previous = None
    for record in run.records(name, None if with_heard else {"tx"}):
        if previous != (record.boot, record.number - 1):
            peers.clear()  # a slot may have changed hands in what was lost
        previous = record.boot, record.number
        if record.kind == "tx" and (sent := record.readable):
            yield record.at_s, own, sent.to or frames.BROADCAST, sent.payload
        elif record.kind == "peer" and (peer := record.readable):
            peers[peer.slot] = peer.mac
        elif record.kind in ("rx", "step"):
            for heard in record.readable or ():
                if heard.slot in peers and heard.payload and len(heard.payload) >= frames.HEADER:
                    unicast = frames.FIRST_UNICAST <= heard.payload[1] <= frames.LAST_UNICAST
                    at_s = record.at_s - heard.ms_ago / 1000
                    yield (
                        at_s,
                        peers[heard.slot],
                        own if unicast else frames.BROADCAST,
                        heard.payload,
                    )
