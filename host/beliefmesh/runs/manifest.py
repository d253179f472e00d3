"""What the host knows of a run beside the logs: run.json, events.jsonl, truth.json and more."""

import json
import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple, get_args

from beliefmesh.energy import EnergyModel
from beliefmesh.errors import InputError
from beliefmesh.logs.clocks import Anchor
from beliefmesh.runs import layout
from beliefmesh.runs.status import SiteStatus, read_status
from beliefmesh.scenario import Fault, FaultKind, Jam, Scenario
from beliefmesh.sites.site import Reception

# From Python, the first release ran with any word for these options, and took it as this one.
_MISSPELLED = {"task": "both", "weights": "given", "log": "references"}
_BEYOND_ANY_DBM = 1e6
_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


class Truth(NamedTuple):
    """A simulated radio, keyed by the site's indices of (sender, receiver)."""

    receptions: dict[tuple[int, int], Reception]
    extra_loss: float


@dataclass
class Manifest:
    kind: str
    macs: dict[str, bytes]
    log_files: dict[str, str]
    scenario: Scenario | None
    anchors: dict[tuple[str, int], Anchor] = field(default_factory=dict)
    """By node and boot counter."""
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    finished: bool = False
    end_s: float | None = None
    lacks: list[str] = field(default_factory=list)
    """What a capture cannot show. Any of these makes the verdict `incomplete`."""
    has_numbers: bool = True
    """False where a capture does not show the weights and costs."""
    has_neighbors: bool = True
    """False where a capture does not show who is at the far end of all that is held."""
    jams: list[Jam] = field(default_factory=list)
    """Those that were added in mid-run, beside the scenario's."""
    status: SiteStatus | None = None
    energy: EnergyModel = field(default_factory=EnergyModel)

    @property
    def hosted(self) -> bool:
        return bool(self.anchors) or (self.scenario is not None and self.end_s is not None)


def read_manifest(folder: Path) -> Manifest:
    path = folder / layout.MANIFEST
    data = layout.read_json(path)
    try:
        if data["format"] > layout.FORMAT:
            raise InputError(
                f"{folder}: this run folder has format {data['format']}, and this beliefmesh "
                f"reads up to format {layout.FORMAT}; upgrade beliefmesh"
            )
        nodes = data["nodes"]
        manifest = Manifest(
            _text(data["kind"]),
            {_text(node["name"]): bytes.fromhex(node["mac"]) for node in nodes},
            {node["name"]: _log_name(node["log"]) for node in nodes},
            data["scenario"] and _scenario(data["scenario"]),
        )
        if not nodes or len(set(manifest.macs.values())) < len(nodes):
            raise ValueError("it needs nodes, each with a name and a MAC of its own")
    except _DAMAGE as problem:
        raise InputError(f"{path}: damaged, or not a beliefmesh run ({problem!r})") from None
    _read_events(folder / layout.EVENTS, manifest)
    manifest.status = read_status(folder)
    manifest.energy = _read_energy(folder / layout.ENERGY)
    return manifest


def keep_energy(folder: Path, model: EnergyModel) -> None:
    """Only figures that the user chose need a file."""
    path = folder / layout.ENERGY
    if not model.changed():
        path.unlink(missing_ok=True)
    elif not path.is_file() or layout.read_json(path) != asdict(model):
        layout.write_json(path, asdict(model))


def _read_energy(path: Path) -> EnergyModel:
    figures = layout.read_json(path) if path.is_file() else {}
    try:
        return EnergyModel.of({**figures})
    except (InputError, TypeError) as problem:
        raise InputError(f"{path}: damaged ({problem})") from None


def read_truth(folder: Path, nodes: int) -> Truth | None:
    path = folder / layout.TRUTH
    if not path.is_file():
        return None
    data = layout.read_json(path)
    try:
        indices = range(nodes)
        receptions = {
            (indices[sender], indices[receiver]): Reception(_number(rssi), _number(delivery))
            for sender, receiver, rssi, delivery in data["receptions"]
        }
        for heard in receptions.values():
            if not (0 <= heard.delivery <= 1 and abs(heard.rssi) < _BEYOND_ANY_DBM):
                raise ValueError(heard)
        return Truth(receptions, _number(data["extra_loss"]))
    except (*_DAMAGE, IndexError) as problem:
        raise InputError(f"{path}: damaged ({problem!r})") from None


def _scenario(values: dict[str, Any]) -> Scenario:
    known = {option.name for option in fields(Scenario)} - {"faults", "jams"}
    if not isinstance(values["b"], int):
        raise TypeError("b is not a whole number")
    for key, taken_as in _MISSPELLED.items():
        try:
            Scenario.options()[key].read(values.get(key, taken_as))
        except ValueError:
            values[key] = taken_as
    return Scenario(
        faults=tuple(_fault(fault) for fault in values["faults"]),
        jams=tuple(_jam(jam) for jam in values.get("jams", ())),
        **{key: value for key, value in values.items() if key in known},
    )


def _read_events(path: Path, manifest: Manifest) -> None:
    lines = path.read_bytes().splitlines() if path.is_file() else []
    for number, line in enumerate(lines, 1):
        try:
            _apply(json.loads(line), manifest)
        except _DAMAGE:
            manifest.warnings.append(f"{path.name}, line {number} is damaged and was left out")
    manifest.faults.sort()


def _apply(event: dict[str, Any], manifest: Manifest) -> None:
    if "node" in event and event["node"] not in manifest.macs:
        raise KeyError(event["node"])
    match event["event"]:
        case "clock":
            anchor = Anchor(_number(event["at_s"]), int(event["ms"]), _number(event["rate"]))
            if not 0.5 < anchor.rate < 2:
                raise ValueError(anchor.rate)
            manifest.anchors[event["node"], int(event["boot"])] = anchor
        case "fault":
            manifest.faults.append(_fault(event))
        case "jam":
            manifest.jams.append(_jam(event))
        case "warning":
            manifest.warnings.append(_text(event["text"]))
        case "end":
            manifest.end_s = None if event["at_s"] is None else _number(event["at_s"])
            manifest.finished = True


def _fault(values: dict[str, Any]) -> Fault:
    if values["kind"] not in get_args(FaultKind):
        raise ValueError(values["kind"])
    return Fault(_number(values["at_s"]), values["kind"], _text(values["node"]))


def _jam(values: dict[str, Any]) -> Jam:
    node = None if values.get("node") is None else _text(values["node"])
    try:
        return Jam(_number(values["at_s"]), _number(values["duration_s"]), node)
    except InputError:
        raise ValueError(values) from None


def _log_name(value: str) -> str:
    if not layout.LOG_NAME.fullmatch(value):
        raise ValueError(f"{value!r} is not the name of a log")
    return value


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{value!r} is not text")
    return value
