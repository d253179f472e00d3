"""A gateway's serial line, on which packets go ahead of any log. It never holds up the node."""

from beliefmesh_node.board.driver import clock
from beliefmesh_node.board.serial_log import SerialLog
from beliefmesh_node.outlet import Outlet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.board.log_queue import LogQueue
    from beliefmesh_node.station import Station

_POLL_MS = 10  # in which the UART sends all that it holds


class GatewayLine(SerialLog):
    outlet: Outlet
    is_attached = False
    last = "\n"  # the piece of a line that was begun last

    def serve(self, pause_ms: int) -> int:
        """Write what the line has room for. Shortens the loop's pause while packets wait."""
        now = clock()
        if self.outlet.has_line(now) and not self.lines:
            self.last = "\n"
            self.defer(iter(()), 0)  # so that there is something to go ahead of
        self.work(now, 0)
        return min(pause_ms, _POLL_MS) if self.lines or self.outlet.queue else pause_ms

    def first(self) -> str:
        if self.is_attached and not self.offset and self.last.endswith("\n"):
            line = self.outlet.line(clock())
            if line:
                self.lines.insert(0, line)
                self.queued += len(line)
        self.last = super().first() or "\n"
        return self.lines[0] if self.lines else ""


def attached(log: "LogQueue", station: "Station", now: int) -> GatewayLine:
    """The log's own line if it is on one, or else a line for the packets alone."""
    line = log if isinstance(log, GatewayLine) else GatewayLine(1)
    line.outlet, line.is_attached = Outlet(station, now), True
    return line
