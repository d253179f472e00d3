"""ESP-NOW. No other file touches `espnow` or `network`."""

import espnow
import network

from beliefmesh_core.frames import RECEIVE_BUFFER
from beliefmesh_core.ticks import since
from beliefmesh_node.board.chip import free_heap

_MAX_PEERS = 20
# On a full queue `send` blocks for two seconds, and an ESP32-C2 has only 12 buffers.
_MAX_PENDING = 10
_JAMMED_MS = 2000
_SILENT_MS = 8000  # a live neighbor speaks five times in this long
_LONGEST_SILENT_MS = 256000  # the limit doubles up to this, for a node that is truly alone
# ESP-NOW keeps some 60 bytes for each sender that it ever heard, and only a reset frees them.
_MANY_SENDERS = 128
_LOW_HEAP = 24000


class Radio:
    def __init__(self, channel: int, tx_power: "float | None" = None) -> None:
        self.channel = channel
        self.tx_power = tx_power
        self.usual_power: float = 0  # the board's own, if `tx_power` has replaced it
        self.espnow = espnow.ESPNow()
        self.peers: list[bytes] = []  # the least recently used first
        self.send_errors = 0
        self.restarts = 0
        self.senders_checked = _MANY_SENDERS
        self.patience = _SILENT_MS
        self.heard = self.answered = 0
        self.heard_at = self.answered_at = -1
        self._start()

    def _start(self) -> None:
        self.stop()  # a soft reset leaves Wi-Fi as it was
        wlan = network.WLAN(network.STA_IF)
        wlan.active(True)
        try:
            wlan.config(channel=self.channel)
        except RuntimeError:  # "Wifi Unknown Error 0x0102": ESP-IDF has not been told a country
            raise ValueError("this board refuses Wi-Fi channel %d; use 1 to 11" % self.channel)
        wlan.config(pm=wlan.PM_NONE)
        if self.tx_power:
            self.usual_power = wlan.config("txpower")
            wlan.config(txpower=self.tx_power)
        self.mac: bytes = wlan.config("mac")
        self.espnow.config(rxbuf=RECEIVE_BUFFER)
        self.espnow.active(True)

    def stop(self) -> None:
        self.espnow.active(False)
        self.peers.clear()
        wlan = network.WLAN(network.STA_IF)
        if self.usual_power and wlan.active():  # the next program may ask for no power of its own
            wlan.config(txpower=self.usual_power)
        network.WLAN(network.AP_IF).active(False)
        wlan.active(False)

    def send(self, to: bytes, frame: bytes) -> None:
        """Never waits. A frame that cannot go counts as lost, which the protocol makes good."""
        link, peers = self.espnow, self.peers
        stats = link.stats()
        if stats[0] - stats[1] >= _MAX_PENDING:
            self.send_errors += 1
            return
        try:
            if to in peers:
                peers.remove(to)
            else:
                if len(peers) == _MAX_PEERS:
                    link.del_peer(peers.pop(0))
                link.add_peer(to)
            peers.append(to)
            link.send(to, frame, False)
        except OSError:
            self.send_errors += 1

    def receive(self, timeout_ms: int) -> "tuple[bytes, bytearray, int] | None":
        """Wait for a frame, and give its sender, its bytes until the next call, and its RSSI."""
        link = self.espnow
        try:
            mac, frame = link.irecv(timeout_ms)
        except ValueError:
            self._renew_buffer()
            return None
        except MemoryError:  # the table of senders could not grow
            raise self._crowded()
        if mac is None:
            return None
        senders = link.peers_table
        if len(senders) > self.senders_checked:
            self.senders_checked += 16
            if free_heap() < _LOW_HEAP:
                raise self._crowded()
        return mac, frame, senders[mac][0]  # type: ignore[return-value]

    def _renew_buffer(self) -> None:
        """After a frame that was half written, or too long for this MicroPython.

        Up to 1.28, the rest of that frame stays in the receive buffer, and every later read is out
        of step. Only restarting ESP-NOW empties the buffer. Wi-Fi can stay on.
        """
        self.restarts += 1
        self.espnow.active(False)
        self.peers.clear()
        self.espnow.active(True)

    def _crowded(self) -> MemoryError:
        senders = len(self.espnow.peers_table)
        return MemoryError("no room beside ESP-NOW's table of %d senders" % senders)

    def check(self, now: int) -> "str | None":
        """Restart the radio if it seems to have stopped, and say why."""
        sent, answered, _, heard, _ = self.espnow.stats()
        if heard != self.heard or self.heard_at < 0:
            self.heard, self.heard_at, self.patience = heard, now, _SILENT_MS
        if answered != self.answered or answered >= sent or self.answered_at < 0:
            self.answered, self.answered_at = answered, now
        if since(now, self.answered_at) > _JAMMED_MS:
            reason = "the send queue is stuck"
        elif since(now, self.heard_at) > self.patience:
            reason = "nothing heard for %d s" % (self.patience // 1000)
            self.patience = min(2 * self.patience, _LONGEST_SILENT_MS)
        else:
            return None
        self.restarts += 1
        self.heard_at = self.answered_at = now
        self._start()
        return reason
