"""A capture as a run. Its frames become the logs that they imply, so one verifier serves both."""

import json
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

from beliefmesh.captures.inference import (
    Coverage,
    InferredSettings,
    frames_sent,
    infer_faults,
    infer_settings,
    is_fresh,
    is_on_battery,
    sleeps,
)
from beliefmesh.captures.rebuild import Network, SniffedBoot
from beliefmesh.captures.sniffed import read_frames
from beliefmesh.logs.clocks import Anchor
from beliefmesh.logs.fields import Hold, View
from beliefmesh.runs.manifest import Manifest
from beliefmesh.runs.run import Run
from beliefmesh_core import frames, rating, records, ticks
from beliefmesh_node.journal import hold_fields


def open_capture(path: Path, network_id: int | None = None) -> Run:
    """The network with that id, or else the busiest. Nodes are named by their MACs."""
    sniffed, warnings = read_frames(path, network_id)
    network = Network(sniffed)
    inferred = infer_settings(network)
    coverage = Coverage(network, inferred)
    faults = infer_faults(network)
    manifest = Manifest(
        "capture",
        {mac.hex(":"): mac for mac in sorted(network.latest)},
        {},
        None,
        faults=faults,
        warnings=warnings + list(_warnings(network, bool(faults))),
        finished=True,
        end_s=network.end_s,
        lacks=list(coverage.lacks()),
        has_numbers=coverage.has_numbers,
        has_neighbors=coverage.has_neighbors,
    )
    folder = Path(tempfile.mkdtemp(prefix="beliefmesh-capture-"))
    logs = {name: (folder / f"{mac.hex()}.log",) for name, mac in manifest.macs.items()}
    run = Run(path, False, manifest, logs, None)
    weakref.finalize(run, shutil.rmtree, folder, ignore_errors=True)
    for (mac, counter), boot in network.boots.items():
        start_ms = int(boot.frames[0].at_s * 1000)
        manifest.anchors[mac.hex(":"), counter] = Anchor(start_ms / 1000, 0, 1.0)
        entries = _entries(boot, inferred, rated_only=coverage.has_numbers)
        with logs[mac.hex(":")][0].open("a", encoding="ascii") as log:
            for number, (at_s, kind, fields) in enumerate(entries):
                now = ticks.after(0, int(at_s * 1000) - start_ms)
                log.write(records.encode(counter, number, now, kind, fields))
    return run


def _warnings(network: Network, has_faults: bool) -> Iterator[str]:
    sent = sum(map(frames_sent, network.boots.values()))
    if missed := sent - sum(len(boot.frames) for boot in network.boots.values()):
        yield f"by their sequence numbers, the capture lacks {missed:,} of {sent:,} frames"
    if network.unreadable:
        yield f"surveys and claims that could not be decoded: {network.unreadable:,}"
    if has_faults:
        yield "faults are inferred from the frames: a death is dated at the node's last frame"


def _entries(
    boot: SniffedBoot, inferred: InferredSettings, rated_only: bool
) -> Iterator[tuple[float, str, str]]:
    """The time, kind and fields of each record."""
    if is_fresh(boot):
        yield boot.frames[0].at_s, "boot", "captured"
    yield boot.frames[0].at_s, "node", _identity(boot, inferred)
    sleep_records = dict(sleeps(boot))
    states: dict[int, tuple[Hold, View]] = {
        frame.sequence: (hold, view) for frame, hold, view in boot.states
    }
    for frame in boot.frames:
        to = "" if frame.receiver == frames.BROADCAST else f" {frame.receiver.hex()}"
        yield frame.at_s, "tx", frame.payload.hex() + to
        if frame.sequence in states:
            hold, view = states[frame.sequence]
            yield frame.at_s, "hold", hold_fields(hold)
            yield frame.at_s, "view", _view_fields(view, rated_only)
        if frame.sequence in sleep_records:
            yield frame.at_s, "sleep", sleep_records[frame.sequence]
    size = sum(len(frame.payload) + frames.TAG for frame in boot.frames)
    counters = f"sent={frames_sent(boot)} captured={len(boot.frames)} bytes={size}"
    yield boot.frames[-1].at_s, "stat", counters


def _identity(boot: SniffedBoot, inferred: InferredSettings) -> str:
    settings = {
        "b": inferred.b,
        "centers": inferred.centers,
        "measured": inferred.measured,
        "connect": inferred.connect,
        "battery": is_on_battery(boot),
        "weight_scale": rating.WEIGHT_SCALE,
        "cost_scale": rating.COST_SCALE,
    }
    encoded = json.dumps(settings, separators=(",", ":"))
    return f"{records.FORMAT} unknown {boot.mac.hex()} {encoded}"


def _view_fields(view: View, rated_only: bool) -> str:
    def text(value: object) -> str:
        return "-" if value is None else str(int(value) if isinstance(value, bool) else value)

    items = [
        ",".join([neighbor.mac.hex(), *map(text, neighbor[1:])])
        for neighbor in view.neighbors.values()
        if neighbor.weight or not rated_only
    ]
    return " ".join([text(view.opening), *items])
