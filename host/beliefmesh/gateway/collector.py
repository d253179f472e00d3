"""From the gateways' packets to each reading once, and to the status of the site."""

from collections.abc import Mapping
from contextlib import suppress

from beliefmesh.gateway.census import Census
from beliefmesh.gateway.ledger import delivery
from beliefmesh.gateway.members import Member, status_in
from beliefmesh.logs.packets import Packet, SleeperStatus, Status
from beliefmesh.runs.status import NodeStatus, SiteStatus, Sleep
from beliefmesh_core import packets

_REMEMBERED = 10_000  # readings that were passed on, to see whether one ever is again


class Collector:
    """`known` has the names that the host has for MACs. Any other node goes by its own.

    With `from_the_start`, the host has listened since before any node booted. Otherwise it is not
    owed the readings that a node published before its first packet came.
    """

    def __init__(self, known: Mapping[bytes, str], *, from_the_start: bool) -> None:
        self.members = {mac: Member(mac) for mac in known}
        self.census = Census(self.members)
        self.names = dict(known)
        """Of every member. One that has yet to say its name goes by its MAC."""
        self.changed: set[bytes] = set()
        """The members that were changed since the caller last emptied this."""
        self._known, self._from_the_start = known, from_the_start
        self._passed: dict[tuple[bytes, int], None] = {}

    def take(self, packet: Packet, now_s: float) -> bool:
        """Returns whether this is a reading that has not come before."""
        member, sent_s = self.member(packet.origin), now_s - packet.age_ms / 1000
        self.changed.add(member.mac)
        member.hear(packet, sent_s)
        if packet.kind == packets.READING:
            return self._take_reading(member, packet, now_s)
        if packet.kind == packets.SLEEPER_STATUS or packet.kind >= packets.STATUS:
            with suppress(ValueError):  # its node is then named as one that does not report
                if whole := member.assemble(packet):
                    self._take_status(member, whole, sent_s, now_s)
        return False

    def member(self, mac: bytes) -> Member:
        if mac not in self.members:
            self.admit(Member(mac))
        return self.members[mac]

    def admit(self, member: Member) -> None:
        self.members[member.mac] = member
        self._name(member)

    def introduce(self, mac: bytes, name: str) -> None:
        """A gateway says its name before its first status does."""
        self._name(self.member(mac), name)

    def is_named(self, mac: bytes) -> bool:
        return mac in self._known or self.member(mac).status is not None

    def name_of(self, mac: bytes) -> str:
        return self.names.get(mac) or mac.hex(":")

    def status(self, now_s: float, patience_s: float) -> SiteStatus:
        """A reading that has been missing for `patience_s` is lost."""
        self.census.take(now_s)
        overdue_s, members = now_s - patience_s, self.members.items()
        return SiteStatus(
            at_s=now_s,
            delivery=delivery((member.account for _, member in members), overdue_s),
            nodes={self.names[mac]: self._status_of(each, overdue_s) for mac, each in members},
        )

    def _take_reading(self, member: Member, packet: Packet, now_s: float) -> bool:
        self._open_account(member, packet.stamp, packet.number - 1)
        if not member.account.is_new(packet.stamp, packet.number, packet.age_ms, now_s):
            return False
        identity = packet.stamp, packet.number
        member.account.twice += identity in self._passed
        self._passed[identity] = None
        if len(self._passed) > _REMEMBERED:
            del self._passed[next(iter(self._passed))]
        return True

    def _take_status(self, member: Member, whole: Packet, sent_s: float, now_s: float) -> None:
        published = status_in(whole).published
        self._open_account(member, whole.stamp, published)
        member.account.expect(whole.stamp, published, now_s)
        if not member.is_news(whole, sent_s):
            return
        member.report(whole, sent_s)
        self._name(member)
        self.changed.update(each.mac for each in self.census.note_status(member))
        for sleeper in map(self.member, member.marked(packets.BATTERY)):
            if not isinstance(sleeper.status, Status) or (sleeper.reported_s or 0) < sent_s:
                sleeper.battery, sleeper.listed_s = True, sent_s
                self.changed.add(sleeper.mac)

    def _open_account(self, member: Member, stamp: bytes, earlier: int) -> None:
        if not self._from_the_start and not member.account.series:
            member.account.join_late(stamp, earlier)

    def _name(self, member: Member, own: str = "") -> None:
        own, address = own or (member.status.name if member.status else ""), member.mac.hex(":")
        name = self._known.get(member.mac, own if own.strip() else address)
        if name != self.names.get(member.mac):  # of two with one name, the later adds its MAC
            self.names[member.mac] = f"{name} {address}" if name in self.names.values() else name

    def _status_of(self, member: Member, overdue_s: float) -> NodeStatus:
        status, standing = member.status, self.census.standings.get(member.mac)
        center = standing.hold.center if standing else None
        parent = center if member.battery else next(iter(member.marked(packets.PARENT)), None)
        sleep = None
        if isinstance(status, SleeperStatus):
            times = status.life_s, status.awake_s, status.radio_s
            sleep = Sleep(status.period_s, status.wakes, *times)
        return NodeStatus(
            state=self.census.states[member.mac],
            heard_s=None if member.heard_s is None else round(member.heard_s, 3),
            hops=status.hops if isinstance(status, Status) else member.hops,
            parent=self.name_of(parent) if parent else None,
            center=self.name_of(center) if center else None,
            boots=member.boot,
            free_heap=status.free_heap if isinstance(status, Status) else None,
            refused=status.refused if status else None,
            awaited=member.mac in self.census.awaited,
            delivery=delivery([member.account], overdue_s),
            sleep=sleep,
        )
