"""An RFC 2217 server on the loopback interface, in front of a pseudo-terminal."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import serial
from serial.rfc2217 import PortManager


class _Terminal(serial.Serial):
    """A pseudo-terminal has no modem lines to read or set."""

    cts = dsr = ri = cd = False
    on_reset = None
    _held = False

    def _update_dtr_state(self):
        """The usual circuit: RTS alone holds the chip in reset, and DTR alone presses BOOT."""
        was_held, self._held = self._held, self.rts and not self.dtr
        if was_held and not self._held and not self.dtr and self.on_reset:
            self.on_reset()

    def _update_break_state(self):
        pass

    _update_rts_state = _update_dtr_state


@contextmanager
def rfc2217_server(port, on_reset=None):
    """Gives the URL under which one client after another reaches `port`."""
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            if select.select([listener], [], [], 0.05)[0]:
                client, _ = listener.accept()
                with client, _Terminal(port, timeout=0) as line, suppress(ConnectionError):
                    line.on_reset = on_reset
                    _relay(client, line, stop)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            stop.set()
            thread.join()


def _relay(client, line, stop):
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    telnet = PortManager(line, SimpleNamespace(write=client.sendall))
    while not stop.is_set():
        ready = select.select([client, line], [], [], 0.05)[0]
        if line in ready:
            client.sendall(b"".join(telnet.escape(line.read(4096))))
        if client in ready:
            if not (data := client.recv(4096)):
                return
            line.write(b"".join(telnet.filter(data)))
