"""A simulation that writes a run folder."""

from collections.abc import Callable

from beliefmesh.plan import Plan
from beliefmesh.runs import RunWriter
from beliefmesh.scenario import Fault, Jam
from beliefmesh.simulator.hardware import Hardware
from beliefmesh.simulator.live import LiveSimulation

_LINES_TO_A_WRITE = 400  # a thousand boards cannot each keep a file open


class Recording(LiveSimulation):
    def __init__(self, plan: Plan, writer: RunWriter, hardware: Hardware | None = None) -> None:
        super().__init__(plan, hardware)
        self.writer = writer
        self._lines: list[list[str]] = [[] for _ in plan.names]
        if plan.measured:
            writer.set_truth(self.channel.truth(), plan.scenario.loss)

    def run(self, show: Callable[[str], object] | None = None) -> None:
        """Run to the scenario's end. If that is cut short, the logs so far are kept."""
        try:
            self.settle(show)
        finally:
            self._flush(*range(len(self.boards)))
        self.close()

    def close(self) -> None:
        """End the run here, so that its folder can be verified."""
        if self.closed:
            return
        super().close()
        self._flush(*range(len(self.boards)))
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

    def started(self, node: int) -> None:
        board = self.boards[node]
        name = self.plan.names[node]
        self.writer.set_clock(name, board.boot, self.events.now, board.clock(), board.rate)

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
