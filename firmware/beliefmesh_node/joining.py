"""A battery node's cold start: it runs the whole node until the centers around it stand."""

from beliefmesh_core.frames import BROADCAST
from beliefmesh_core.ticks import since
from beliefmesh_core.wakes import FIRST_PROMISE_S, LONGEST_COLD_START_MS
from beliefmesh_node.dice import scramble
from beliefmesh_node.neighbors import NOBODY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.sleep_state import Joined
    from beliefmesh_node.station import Station

_QUIET_MS = 3000  # two rounds of claims without news
_SPREAD_MS = 4000  # all would end together, and their first wakes overflow their center's log
_ALONE_MS = 15000  # for powered nodes that start at about the same time


class Joining:
    def __init__(self, station: "Station", now: int) -> None:
        self.station = station
        self.quiet_ms = _QUIET_MS + scramble(station.node.mac) % _SPREAD_MS
        self.began_at = self.changed_at = now
        self.revision = station.node.revision

    def is_over(self, now: int) -> bool:
        node = self.station.node
        if node.revision != self.revision or node.choices.sweeps:
            self.revision, self.changed_at = node.revision, now
        if node.held_center() and since(now, self.changed_at) >= self.quiet_ms:
            return True
        longest_ms = LONGEST_COLD_START_MS if node.table.active else _ALONE_MS
        return since(now, self.began_at) >= longest_ms

    def hand_over(self, now: int) -> "Joined":
        """What the sleeper starts from. The station has been closed, and is not used again."""
        node, journal = self.station.node, self.station.journal
        table, centers = node.table, node.choices.centers
        center = node.held_center()
        journal.log(
            now, "sleep", "%d %s 0 0 0" % (FIRST_PROMISE_S, center.hex() if center else "-")
        )
        cost = table.cost[table.slots[center]] if center else 0
        second = centers.cheapest(centers.center) if centers and center else NOBODY
        choices = (center or BROADCAST, cost) + (
            (table.macs[second], table.cost[second]) if second != NOBODY else (BROADCAST, 0)
        )
        return (node.mac, node.boot, node.sequence, journal.number, now) + choices
