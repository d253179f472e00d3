"""What the gateways told the host of each node: status.json, which a run with a gateway has."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_type_hints

from beliefmesh.errors import InputError
from beliefmesh.options import Option
from beliefmesh.result import Delivery
from beliefmesh.runs import layout
from beliefmesh.scenario import DEFAULT_TOLERANCE

State = Literal["on", "asleep", "gone", "silent", "unheard"]
"""A node is `gone` if its neighbors have lost it, and `silent` if nothing explains its silence."""

Shape = TypeVar("Shape")

_BEYOND_ANY_FIGURE = 1e15


@dataclass(frozen=True)
class Sleep:
    """From a battery node's last status; see `logs.packets.SleeperStatus`."""

    period_s: float
    wakes: int
    life_s: float
    awake_s: float
    radio_s: float


@dataclass(frozen=True, kw_only=True)
class NodeStatus:
    """None stands for what the node has not said."""

    state: State = "unheard"
    heard_s: float | None = None
    """The run second at which it sent its last word."""
    hops: int | None = None
    parent: str | None = None
    """The next hop toward a gateway."""
    center: str | None = None
    boots: int | None = None
    free_heap: int | None = None
    refused: int | None = None
    """Calls of `publish` that failed, since its last boot."""
    awaited: bool = False
    """It disagrees with a neighbor, and one of the two has yet to report again."""
    delivery: Delivery = field(default_factory=Delivery)
    sleep: Sleep | None = None

    @property
    def is_there(self) -> bool:
        return self.state in ("on", "asleep")


@dataclass(frozen=True, kw_only=True)
class SiteStatus:
    at_s: float
    delivery: Delivery
    nodes: dict[str, NodeStatus]
    started: str | None = None
    """For a watched run: the time of its second 0."""
    tolerance: float = DEFAULT_TOLERANCE


def write_status(folder: Path, status: SiteStatus) -> None:
    layout.write_json(folder / layout.STATUS, asdict(status))


def read_status(folder: Path) -> SiteStatus | None:
    path = folder / layout.STATUS
    if not path.is_file():
        return None
    data = layout.read_json(path)
    try:
        nodes = {name: _read(NodeStatus, node) for name, node in data["nodes"].items()}
        return _read(SiteStatus, data, nodes=nodes)
    except (KeyError, TypeError, ValueError, AttributeError) as problem:
        raise InputError(f"{path}: damaged ({problem!r:.100})") from None


def _read(shape: type[Shape], data: dict[str, Any], **values: Any) -> Shape:
    """Keys that a later version has added are passed over."""
    for key, kind in get_type_hints(shape).items():
        if key in values or key not in data:
            continue
        inner = next((each for each in (Delivery, Sleep) if each in (kind, *get_args(kind))), None)
        if inner and (data[key] is not None or inner is kind):
            values[key] = _read(inner, data[key])
            continue
        values[key] = value = Option(kind=kind).read(data[key])
        if isinstance(value, int | float) and not abs(value) < _BEYOND_ANY_FIGURE:
            raise ValueError(f"{key} is {value}")
    return shape(**values)
