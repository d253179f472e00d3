"""A simulation that writes a run folder."""

from collections.abc import Callable

from beliefmesh.plan import Plan
from beliefmesh.runs import RunWriter
from beliefmesh.runs.progress import Progress
from beliefmesh.scenario import Fault
from beliefmesh.simulator.hardware import Hardware
from beliefmesh.simulator.simulation import Simulation
from beliefmesh_core import records

_STEP_S = 0.25  # between looks at the progress
_LINES_TO_A_WRITE = 400  # a thousand boards cannot each keep a file open


class Recording(Simulation):
    def __init__(self, plan: Plan, writer: RunWriter, hardware: Hardware | None = None) -> None:
        super().__init__(plan, hardware)
        self.writer = writer
        self.progress = Progress(plan)
        self._lines: list[list[str]] = [[] for _ in plan.names]
        if plan.measured:
            writer.set_truth(self.channel.truth(), plan.scenario.loss)

    def run(self, show: Callable[[str], object] | None = None) -> None:
        """Run to the scenario's end. If that is cut short, the logs so far are kept."""
        duration_s = self.plan.scenario.duration_s
        try:
            while not self.progress.finished(self.events.now):
                next_s = self.events.now + _STEP_S
                self.run_until(next_s if duration_s is None else min(next_s, duration_s))
                if show:
                    show(self.progress.line(self.events.now))
            for board in self.boards:
                board.power_off()
        finally:
            for node in range(len(self.boards)):
                self._flush(node)
        if self.progress.warning:
            self.writer.add_warning(self.progress.warning)
        self.writer.finish(self.events.now)

    def apply(self, fault: Fault) -> None:
        self.writer.add_fault(fault)
        super().apply(fault)

    def log(self, node: int, line: str) -> bool:
        lines = self._lines[node]
        lines.append(line)
        if len(lines) >= _LINES_TO_A_WRITE:
            self._flush(node)
        if (" hold " in line or " boot " in line) and (record := records.decode(line)):
            self.progress.add(self.plan.names[node], self.events.now, *record[3:])
        return True

    def started(self, node: int) -> None:
        board = self.boards[node]
        name = self.plan.names[node]
        self.writer.set_clock(name, board.boot, self.events.now, board.clock(), board.rate)

    def _flush(self, node: int) -> None:
        lines, self._lines[node] = self._lines[node], []
        if lines:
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
