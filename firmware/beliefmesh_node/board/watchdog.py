"""Restarts a node that is stuck or has failed, and tells the next boot why.

The reason travels in RTC memory, which wears no flash. A reset clears that memory on a C2, and on
any chip before MicroPython 1.22. So a restart that the node asks for leaves a copy in a file.
"""

import os
import time

import machine

from beliefmesh_node.board.paths import FAILURE

TIMEOUT_MS = 10000  # well above the slowest flash write or radio restart
# An ESP32's watchdog cannot be stopped, only given longer: here, nearly 24 hours. A C2 keeps only
# 32 bits of the microseconds, so this is just short of a multiple of 2**32: 71 minutes there.
PARKED_MS = 20 * (1 << 32) // 1000
_LONGEST_PAUSE = 9  # 2**9 s between the restarts of a node that fails at once, each time

# RTC memory holds this mark, the number of failures in a row, and a text.
_MARK = b"bm"
IN_NODE = _MARK + b"\0stuck in the node"
IN_APP = _MARK + b"\0stuck in the application"


class Watchdog:
    def __init__(self) -> None:
        self.mark = machine.RTC().memory
        left: bytes = _take_copy() or self.mark()
        ours = left.startswith(_MARK) and len(left) > 3
        self.failures = left[2] if ours else 0
        cause = machine.reset_cause()
        if cause == machine.WDT_RESET:
            self.cause = "watchdog: " + left[3:].decode() if ours else "watchdog"
        elif self.failures and cause == machine.HARD_RESET:
            self.cause = left[3:].decode()
        else:
            self.cause = {
                machine.PWRON_RESET: "power-on or brownout",
                machine.HARD_RESET: "hard reset or panic",
                machine.SOFT_RESET: "soft reset",
                machine.DEEPSLEEP_RESET: "deep sleep",
            }.get(cause, "unknown")
        self.mark(IN_NODE)
        self.feed = machine.WDT(timeout=TIMEOUT_MS).feed

    def park(self) -> None:
        """Leave the board to whoever is at the REPL."""
        self.mark(b"")  # whatever bites now, the node was not stuck
        machine.WDT(timeout=PARKED_MS)

    def restart(self, reason: str) -> None:
        """Reset the board after a pause that Ctrl-C can end, longer for each failure in a row."""
        note = _MARK + bytes([min(self.failures + 1, _LONGEST_PAUSE)]) + reason[:200].encode()
        self.mark(note)
        time.sleep_ms(1000 << self.failures)
        try:
            with open(FAILURE, "wb") as file:
                file.write(note)
        except OSError:
            pass  # a full flash must not stop the restart
        machine.reset()


def _take_copy() -> bytes:
    try:
        with open(FAILURE, "rb") as file:
            note: bytes = file.read()
        os.remove(FAILURE)
    except OSError:
        return b""
    return note
