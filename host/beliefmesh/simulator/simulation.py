"""A site's boards on one air, with the faults of a scenario."""

import hashlib
import random
from collections.abc import Callable
from functools import partial

from beliefmesh.plan import Plan, late_joiners
from beliefmesh.scenario import Fault
from beliefmesh.simulator.air import Air
from beliefmesh.simulator.board import Board
from beliefmesh.simulator.cable import Cable
from beliefmesh.simulator.channel import Channel
from beliefmesh.simulator.events import Events
from beliefmesh.simulator.hardware import Hardware
from beliefmesh.simulator.sleeping import SleepingBoard
from beliefmesh.simulator.traffic import Traffic
from beliefmesh_node.joining import Joining
from beliefmesh_node.settings import Settings
from beliefmesh_node.sleep_state import first_state
from beliefmesh_node.station import Station
from beliefmesh_node.stations import station_class

_REBOOT_S = 0.5  # from a reset until MicroPython has imported the node


class Simulation:
    """Boards are numbered as the site's nodes. Each gets its own settings and frames, nothing else.

    Subclasses can override `log`, `collected`, `started` and `make_station`.
    """

    def __init__(self, plan: Plan, hardware: Hardware | None = None) -> None:
        hardware = hardware or Hardware()
        seed = plan.scenario.seed
        self.plan = plan
        self.key = hashlib.sha256(b"simulated key %d" % seed).digest()
        self.events = Events()
        self.channel = Channel(plan)
        self.air = Air(self.events, self.channel, plan.macs, self._deliver, seed)
        uniform = random.Random(f"boards {seed}").uniform
        drift = hardware.drift_ppm / 1e6
        self.boards = [
            Board(self.events, hardware, 1 + uniform(-drift, drift), partial(self.air.send, node))
            for node in range(len(plan.names))
        ]
        self.traffic = Traffic(self.events, self.boards, plan.scenario)
        self.sleepers = {
            node: self._sleeping_board(node, hardware)
            for node, name in enumerate(plan.names)
            if name in plan.batteries
        }
        """What each battery board is once its cold start is over."""
        self._cables: dict[int, Cable] = {}
        self._chance = random.Random(f"chance {seed}")
        self._next_start = [0.0] * len(self.boards)
        late = late_joiners(plan.scenario.faults)
        for node, name in enumerate(plan.names):
            on_at = uniform(0, hardware.power_on_s)
            if name not in late:
                self._start_at(on_at, node, "power-on")
        for fault in plan.scenario.faults:
            self.events.at(fault.at_s, partial(self.apply, fault))

    def run_until(self, end_s: float) -> None:
        self.events.run_until(end_s)

    def apply(self, fault: Fault) -> None:
        """Kill, reboot or start a board now."""
        node = self.plan.site.instance.index[fault.node]
        self.boards[node].power_off()
        if node in self.sleepers:
            self.sleepers[node].power_off()
        self.air.silence(node)
        self._next_start[node] = -1.0
        if fault.kind == "reboot":
            self._start_at(self.events.now + _REBOOT_S, node, "reset")
        elif fault.kind == "join":
            self._start_at(self.events.now, node, "power-on")

    def pull_cable(self, node: int, seconds: float) -> None:
        """Part a running gateway from its host for so long."""
        self._cables[node].out_until_s = self.events.now + seconds

    def type(self, node: int, keys: bytes) -> None:
        """Send a gateway these bytes, as its host would."""
        if node in self._cables:
            self._cables[node].type(keys)

    def make_station(
        self, node: int, write: Callable[[str], bool], cause: str, boot: int, now: int
    ) -> Station:
        settings, mac = self._settings(node), self.plan.macs[node]
        return station_class(settings)(settings, self.key, mac, boot, now, write, cause)

    def log(self, node: int, line: str) -> bool:
        """Takes each line that a board logs."""
        return True

    def collected(self, node: int, line: bytes) -> None:
        """Takes each line that a gateway's host gets."""

    def started(self, node: int) -> None:
        """Called once a board is on."""

    def _settings(self, node: int) -> Settings:
        return Settings(self.plan.settings(node, self.plan.macs, self.plan.network))

    def _sleeping_board(self, node: int, hardware: Hardware) -> SleepingBoard:
        return SleepingBoard(
            self.events,
            hardware,
            self._settings(node),
            self.key,
            partial(self.air.send, node),
            partial(self.log, node),
            lambda: self._start_at(self.events.now + _REBOOT_S, node, "reset"),
            partial(self.traffic.on_waking, node),
        )

    def _sleep_once_joined(self, node: int, joining: Joining) -> None:
        board = self.boards[node]
        if joining.is_over(board.clock()):
            board.power_off()
            joined = joining.hand_over(board.clock())
            self.sleepers[node].begin(first_state(joined, self._chance.randbytes(2)))

    def _start_at(self, at_s: float, node: int, cause: str) -> None:
        self._next_start[node] = at_s
        self.events.at(at_s, partial(self._start, node, cause))

    def _start(self, node: int, cause: str) -> None:
        # A later fault may have called this start off.
        if self._next_start[node] == self.events.now and not self.boards[node].station:
            board = self.boards[node]
            board.power_on(partial(self.make_station, node, partial(self.log, node), cause))
            if board.station and board.station.uplink:
                board.station.uplink.begin(board.clock(), self._chance.randbytes(2))
            if self.plan.names[node] in self.plan.gateways:
                self._cables[node] = Cable(self.events, board, partial(self.collected, node))
            if board.station and node in self.sleepers:
                joining = Joining(board.station, board.clock())
                board.after_turn = partial(self._sleep_once_joined, node, joining)
            self.traffic.start(node)
            self.started(node)

    def _deliver(self, node: int, mac: bytes, frame: bytes, rssi: int) -> None:
        self.boards[node].hear(mac, frame, rssi)
        if node in self.sleepers:
            self.sleepers[node].hear(mac, frame)
