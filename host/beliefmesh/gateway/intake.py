"""The gateways' packets in a run that the host started itself, and whose nodes it knows."""

from collections.abc import Iterable

from beliefmesh.gateway.collector import Collector
from beliefmesh.logs.packets import Offer, confirmation, read_line
from beliefmesh.runs import RunWriter
from beliefmesh.runs.readings import Reading, Readings
from beliefmesh.runs.status import SiteStatus


class Intake:
    def __init__(self, writer: RunWriter, sheet: Readings) -> None:
        self._macs = dict(zip(writer.names, writer.macs, strict=True))
        names = dict(zip(writer.macs, writer.names, strict=True))
        self._collector = Collector(names, from_the_start=True)
        self._sheet = sheet
        self.unwritten: list[Reading] = []

    def take(self, gateway: str, line: bytes, now_s: float, unix_s: float | None = None) -> bytes:
        """Returns what to answer once `flush` has been called, or nothing for any other line."""
        offer = read_line(line)
        if not isinstance(offer, Offer):
            return b""
        if self._collector.take(offer.packet, now_s):
            sender = self._collector.names[offer.packet.origin]
            self.unwritten.append(Reading.of(offer.packet, gateway, sender, now_s, unix_s))
        return confirmation(offer.key)

    def flush(self) -> list[Reading]:
        """Add the new readings to readings.csv, and return them."""
        readings, self.unwritten = self.unwritten, []
        self._sheet.extend(readings, durably=False)
        return readings

    def have_reported(self, names: Iterable[str], since_s: float) -> bool:
        members = (self._collector.members[self._macs[name]] for name in names)
        return all((member.reported_s or 0.0) >= since_s for member in members)

    def status(self, end_s: float) -> SiteStatus:
        """The boards stop with the run, so what has not arrived by then is lost."""
        return self._collector.status(end_s, patience_s=0.0)
