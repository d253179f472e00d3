"""Restarts a node that is stuck or has failed, and tells the next boot why.

The reason travels in RTC memory, which outlasts a reset and wears no flash.
"""

import time

import machine

_TIMEOUT_MS = 10000  # well above the slowest flash write or radio restart
# An ESP32's watchdog cannot be stopped, only given longer.
_PARKED_MS = 24 * 3600 * 1000
_LONGEST_PAUSE = 9  # 2**9 s between the restarts of a node that fails at once, each time

# RTC memory holds this mark, the number of failures in a row, and a text.
_MARK = b"bm"
IN_NODE = _MARK + b"\0stuck in the node"
IN_APP = _MARK + b"\0stuck in the application"


class Watchdog:
    def __init__(self) -> None:
        self.mark = machine.RTC().memory
        left: bytes = self.mark()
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
        self.feed = machine.WDT(timeout=_TIMEOUT_MS).feed

    def park(self) -> None:
        """Leave the board to whoever is at the REPL."""
        self.mark(b"")  # whatever bites now, the node was not stuck
        machine.WDT(timeout=_PARKED_MS)

    def restart(self, reason: str) -> None:
        """Reset the board after a pause that Ctrl-C can end, longer for each failure in a row."""
        self.mark(_MARK + bytes([min(self.failures + 1, _LONGEST_PAUSE)]) + reason[:200].encode())
        time.sleep_ms(1000 << self.failures)
        machine.reset()
