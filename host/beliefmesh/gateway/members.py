"""What the host knows of one node from that node's own packets."""

from dataclasses import dataclass, field
from typing import Any, Self

from beliefmesh.gateway.ledger import Account
from beliefmesh.logs.packets import (
    Neighbor,
    Packet,
    SleeperStatus,
    Status,
    read_sleeper_status,
    read_status,
)
from beliefmesh_core import packets

HELD = packets.LINK | packets.CENTER | packets.MEMBER | packets.BRIDGE

_MOST_UNFINISHED = 3  # statuses whose other parts are awaited
_PLAIN = ("boot", "heard_s", "reported_s", "missed_s", "listed_s", "hops", "battery")


@dataclass(eq=False)
class Member:
    """Times are those at which the node sent something, and not those of its arrival."""

    mac: bytes
    boot: int | None = None
    heard_s: float | None = None
    reported_s: float | None = None
    missed_s: float | None = None
    """When a neighbor that held something with it first reported without it."""
    listed_s: float | None = None
    """When a powered node last listed this battery node."""
    hops: int | None = None
    """That its last packet took."""
    battery: bool = False
    account: Account = field(default_factory=Account)
    status: Status | SleeperStatus | None = None
    neighbors: dict[bytes, Neighbor] = field(default_factory=dict)
    _source: Packet | None = None
    """The status as one packet."""
    _parts: dict[tuple[bytes, int], dict[int, Packet]] = field(default_factory=dict)

    def hear(self, packet: Packet, sent_s: float) -> None:
        if self.heard_s is None or sent_s >= self.heard_s:
            self.heard_s, self.boot, self.hops = sent_s, packet.boot, packet.hops

    def assemble(self, part: Packet) -> Packet | None:
        """The whole status as one packet, once this part completes it."""
        if part.kind == packets.SLEEPER_STATUS:
            return part
        parts = self._parts.setdefault(key := (part.stamp, part.number), {})
        parts[part.part] = part
        count = next((each.part + 1 for each in parts.values() if each.is_last_part), None)
        if count is not None and parts.keys() == set(range(count)):
            del self._parts[key]
            return part._replace(data=b"".join(parts[index].data for index in range(count)))
        if len(self._parts) > _MOST_UNFINISHED:
            del self._parts[next(iter(self._parts))]
        return None

    def is_news(self, whole: Packet, sent_s: float) -> bool:
        if self._source is None or self.reported_s is None:
            return True
        is_alike = (whole.kind < packets.STATUS) == (self._source.kind < packets.STATUS)
        if is_alike and whole.stamp == self._source.stamp:
            return whole.number > self._source.number
        return sent_s > self.reported_s

    def report(self, whole: Packet, sent_s: float | None) -> None:
        self.status, self._source, self.reported_s = status_in(whole), whole, sent_s
        self.battery = isinstance(self.status, SleeperStatus)
        listed = self.status.neighbors if isinstance(self.status, Status) else ()
        self.neighbors = {each.mac: each for each in listed}

    def marked(self, marks: int) -> tuple[bytes, ...]:
        """The neighbors that its status gives any of these marks."""
        return tuple(mac for mac, each in self.neighbors.items() if each.marks & marks)

    def to_dict(self) -> dict[str, Any]:
        kept = {key: getattr(self, key) for key in _PLAIN} | {"account": self.account.to_dict()}
        if source := self._source:
            kept["status"] = source._asdict() | {
                "stamp": source.stamp.hex(),
                "data": source.data.hex(),
            }
        return kept

    @classmethod
    def from_dict(cls, mac: bytes, kept: dict[str, Any]) -> Self:
        member = cls(mac, account=Account.from_dict(kept["account"]))
        if source := kept.get("status"):
            binary = {key: bytes.fromhex(source[key]) for key in ("stamp", "data")}
            member.report(Packet(**source | binary), None)
        vars(member).update({key: kept[key] for key in _PLAIN})
        return member


def status_in(whole: Packet) -> Status | SleeperStatus:
    """Raises ValueError if it holds none."""
    if whole.kind == packets.SLEEPER_STATUS:
        return read_sleeper_status(whole.data)
    return read_status(whole.data)
