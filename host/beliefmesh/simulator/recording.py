"""A simulation that writes a run folder."""

from collections.abc import Callable

from beliefmesh.gateway.intake import Intake
from beliefmesh.plan import Plan
from beliefmesh.runs import RunWriter
from beliefmesh.runs.readings import Readings
from beliefmesh.runs.status import write_status
from beliefmesh.scenario import Fault, Jam
from beliefmesh.simulator.hardware import Hardware
from beliefmesh.simulator.live import LiveSimulation
from beliefmesh.simulator.tally import Tally
from beliefmesh.simulator.traffic import LAST_READINGS_S

_LINES_TO_A_WRITE = 400  # a thousand boards cannot each keep a file open


class Recording(LiveSimulation):
    def __init__(self, plan: Plan, writer: RunWriter, hardware: Hardware | None = None) -> None:
        super().__init__(plan, hardware)
        self.writer = writer
        self._lines: list[list[str]] = [[] for _ in plan.names]
        self._tally = Tally(plan.names, self.traffic)
        self._intake: Intake | None = None
        if plan.gateways:
            self._intake = Intake(writer, Readings(writer.readings_path, {}, routed=True))
        if plan.measured:
            writer.set_truth(self.channel.truth(), plan.scenario.loss)

    def run(self, show: Callable[[str], object] | None = None) -> None:
        """Run to the scenario's end. If that is cut short, the logs so far are kept."""
        try:
            self.settle(show)
        finally:
            self._flush(*range(len(self.boards)))
            self._flush_readings()
        self.close()

    def close(self) -> None:
        """End the run, once any last readings have had time to arrive. It can then be verified."""
        if self.closed:
            return
        if self.plan.scenario.publish_every:
            self.traffic.until_s = min(self.traffic.until_s, self.now)
            self.run_until(max(self.traffic.until_s + LAST_READINGS_S, self.now))
        super().close()
        self._flush(*range(len(self.boards)))
        if self._intake:
            self._flush_readings()
            write_status(self.writer.folder, self._tally.applied_to(self._intake.status(self.now)))
        if self.progress.warning:
            self.writer.add_warning(self.progress.warning)
        self.writer.finish(self.now)

    def apply(self, fault: Fault) -> None:
        self.writer.add_fault(fault)
        super().apply(fault)

    def jam(self, seconds: float, name: str | None = None) -> Jam:
        jam = super().jam(seconds, name)
        self.writer.add_jam(jam)
        return jam

    def log(self, node: int, line: str) -> bool:
        lines = self._lines[node]
        lines.append(line)
        if len(lines) >= _LINES_TO_A_WRITE:
            self._flush(node)
        return super().log(node, line)

    def collected(self, node: int, line: bytes) -> None:
        if self._intake:
            self._intake.take(self.plan.names[node], line, self.now)
            if len(self._intake.unwritten) >= _LINES_TO_A_WRITE:
                self._flush_readings()

    def started(self, node: int) -> None:
        board = self.boards[node]
        name = self.plan.names[node]
        self.writer.set_clock(name, board.boot, self.events.now, board.clock(), board.rate)

    def _flush_readings(self) -> None:
        for reading in self._intake.flush() if self._intake else ():
            self._tally.add(reading)

    def _flush(self, *nodes: int) -> None:
        for node in filter(self._lines.__getitem__, nodes):
            lines, self._lines[node] = self._lines[node], []
            with self.writer.log_path(self.plan.names[node]).open("ab") as log:
                log.write("".join(lines).encode())


def simulate(
    plan: Plan,
    writer: RunWriter,
    hardware: Hardware | None = None,
    show: Callable[[str], object] | None = None,
) -> None:
    """Run `plan` on simulated boards, into `writer`'s folder. `show` takes progress lines."""
    Recording(plan, writer, hardware).run(show)
