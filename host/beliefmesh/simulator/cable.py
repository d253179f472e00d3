"""A gateway's serial line, with a host at its far end that confirms each packet."""

from collections.abc import Callable
from functools import partial

from beliefmesh.logs import packets
from beliefmesh.simulator.board import Board
from beliefmesh.simulator.events import Events
from beliefmesh_node.outlet import Outlet

_BYTES_PER_S = 11_520  # at 115,200 baud
_POLL_S = 0.01  # as the board's loop, while packets wait
STORING_S = 0.03  # from a line's end until the host has it on disk


class Cable:
    """It lasts for one boot of its board. `collect` takes each line that reaches the host."""

    def __init__(self, events: Events, board: Board, collect: Callable[[bytes], None]) -> None:
        assert board.station
        self.out_until_s = 0.0
        self._events = events
        self._board = board
        self._station = board.station
        self._collect = collect
        self._outlet = Outlet(board.station, board.clock())
        self._is_polling = False
        board.after_turn = self._wake
        self._wake()

    def type(self, keys: bytes) -> None:
        if self._is_connected():
            for key in keys:
                self._outlet.obey(self._board.clock(), bytes((key,)))
            self._board.reschedule()
            self._wake()

    def _wake(self) -> None:
        if not self._is_polling and (self._outlet.queue or self._outlet.must_greet):
            self._is_polling = True
            self._events.at(self._events.now, self._poll)

    def _poll(self) -> None:
        board, events = self._board, self._events
        if board.station is not self._station:
            return
        pause_s = _POLL_S
        if self._outlet.has_line(board.clock()):
            line = self._outlet.line(board.clock()).encode()
            board.spend_a_frame()
            pause_s = len(line) / _BYTES_PER_S
            events.at(events.now + pause_s, partial(self._arrive, line))
        board.reschedule()
        self._is_polling = bool(self._outlet.queue)
        if self._is_polling:
            events.at(events.now + pause_s, self._poll)

    def _arrive(self, line: bytes) -> None:
        if self._is_connected():
            self._collect(line)
            if isinstance(offer := packets.read_line(line), packets.Offer):
                answer = partial(self.type, packets.confirmation(offer.key))
                self._events.at(self._events.now + STORING_S, answer)

    def _is_connected(self) -> bool:
        return self._board.station is self._station and self._events.now >= self.out_until_s
