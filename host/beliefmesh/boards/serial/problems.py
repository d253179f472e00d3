"""What can be wrong with a board or its port, and what to tell the user."""

import errno
import os

import serial

from beliefmesh.errors import InputError

PRESS_RESET = "press its reset button (EN or RST, not BOOT)"
NO_PORT_ASLEEP = (
    "A battery node whose socket goes straight to the chip has no port while it sleeps: "
    f"{PRESS_RESET}, and run this again within 5 seconds"
)


class BoardError(InputError):
    """Something is wrong with one board. The message starts with its name or port."""


class BoardCodeError(BoardError):
    """Code that the host ran on a board raised an exception."""

    def __init__(self, label: str, traceback: str) -> None:
        self.traceback = traceback
        self.reason = traceback.strip().splitlines()[-1]
        """The last line of the traceback, such as `OSError: [Errno 2] ENOENT`."""
        super().__init__(f"{label}: the board answered {self.reason}")

    def is_errno(self, number: int) -> bool:
        return self.reason.startswith(f"OSError: [Errno {number}]") or (
            self.reason == f"OSError: {number}"
        )


def why_closed(port: str, baud: int) -> str:
    """mpremote keeps the cause to itself, so ask pyserial."""
    try:
        serial.serial_for_url(port, baudrate=baud, exclusive=True).close()
    except ValueError as problem:
        return f"not a serial port ({problem})"
    except OSError as problem:
        # Windows gives no errno, and denies access to a port that is in use.
        in_use = os.name == "nt" and "PermissionError" in str(problem)
        if in_use or problem.errno in (errno.EAGAIN, errno.EBUSY):
            return "the port is busy. Close the program that has it open, such as a terminal."
        if problem.errno in (errno.EACCES, errno.EPERM):
            return (
                "no permission to open the port. Join the group that owns it (on Linux usually "
                "`sudo usermod -aG dialout $USER`), then log in again."
            )
        if problem.errno == errno.ENOENT or "FileNotFoundError" in str(problem):
            return (
                "no such port. Check the cable; `beliefmesh boards` lists what is attached. "
                f"{NO_PORT_ASLEEP}."
            )
        remedy = "Check the address and the server." if "://" in port else "Check its name."
        return f"cannot open it as a serial port ({problem}). {remedy}"
    return "the port was busy for a moment. Try again."


def why_no_repl(said: bytes) -> str:
    if b"waiting for download" in said:
        return "the chip is waiting in its ROM loader. Press its reset button, without BOOT."
    if b"invalid header" in said:
        return "there is no MicroPython on it. Write an image with `beliefmesh flash`."
    return (
        "no MicroPython prompt. If it is asleep, or stuck in a loop that ignores Ctrl-C, "
        f"{PRESS_RESET} while this command runs. If it has no MicroPython, or that does not "
        "help, write an image with `beliefmesh flash`."
    )
