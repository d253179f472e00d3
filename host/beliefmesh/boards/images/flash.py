"""Writing an image with esptool, which runs as a process of its own because it is under the GPL."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from beliefmesh.boards.images.image import Image
from beliefmesh.boards.serial.problems import BoardError

# Plain, unwrapped lines, as they come.
_ENVIRONMENT = {"NO_COLOR": "1", "COLUMNS": "500", "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
_CHIP = re.compile(r"^Connected to (\S+) on ", re.MULTILINE)
_MAC = re.compile(r"^(?:BASE )?MAC: +((?:[0-9a-f]{2}:){5}[0-9a-f]{2})\s*$", re.MULTILINE)
_PERCENT = re.compile(r"Writing at .*?([0-9.]+) ?%")
_CAUSE = re.compile(r"(?:error occurred|Invalid value for [^:]*): *(.+)")
_ADVICE = (  # for the first pattern that esptool's output holds
    ("Permission denied|not readable", "Join the group that owns the port, and log in again"),
    ("Errno 2|FileNotFoundError", "Check the cable and the port's name"),
    ("exclusively lock|Errno 16|Access is denied", "Close the program that has the port open"),
    ("Could not open", "Check the port's name, and that no other program has it open"),
    ("Failed to connect", "Hold BOOT, press and release RESET, let go of BOOT, and try again"),
    ("will not fit", "Use an image for a smaller flash"),
    ("security features|Secure Boot|flash encryption", "Flash a secured board with esptool itself"),
    ("requires chip revision|This chip is", "Use an image for this chip"),
)
_BROKEN_OFF = "Flash it again, with --baud 115200 or on a shorter cable"


@dataclass(frozen=True)
class Target:
    """A chip that waits in its ROM loader."""

    port: str
    chip: str
    mac: bytes

    def __str__(self) -> str:
        return f"{self.port} ({self.mac.hex(':')})"


def identify(port: str) -> Target:
    """Ask the ROM what it is, and leave it waiting: the user may have put it there by hand."""
    printed = _esptool(port, port, ["--no-stub", "--after=no-reset", "read-mac"])
    chip, mac = _CHIP.search(printed), _MAC.search(printed)
    if not chip or not mac:
        raise BoardError(f"{port}: the chip does not tell its MAC. Flash it with esptool itself")
    return Target(port, chip[1], bytes.fromhex(mac[1].replace(":", "")))


def release(target: Target) -> None:
    """Let a board that will not be flashed run its own program again."""
    with suppress(BoardError):  # it then waits for its RESET button, unharmed
        _esptool(target.port, str(target), ["--no-stub", "--after=hard-reset", "read-mac"])


def check_fits(image: Image, target: Target) -> None:
    if target.chip != image.chip.name:
        raise BoardError(
            f"{target} is an {target.chip}, but {image.name} is for the {image.chip.name}. "
            "Use an image for that chip, or name the other boards with --port"
        )


def write(image: Image, target: Target, baud: int, progress: Callable[[float], None]) -> None:
    """Erase the whole flash and write the image. esptool then compares hashes, and resets."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "image.bin")  # the very bytes that were checked
        copy.write_bytes(image.data)
        chip = image.chip.name.replace("-", "").lower()
        command = ["write-flash", "--erase-all", hex(image.chip.offset), str(copy)]
        _esptool(target.port, str(target), [f"--chip={chip}", f"--baud={baud}", *command], progress)


def _esptool(
    port: str, board: str, arguments: list[str], progress: Callable[[float], None] | None = None
) -> str:
    lines = []
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "esptool", f"--port={port}", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=os.environ | _ENVIRONMENT,
    ) as process:
        try:
            for line in process.stdout or ():
                lines.append(line)
                if progress and (percent := _PERCENT.search(line)):
                    progress(float(percent[1]) / 100)
        except BaseException:
            process.kill()
            raise
    printed = "".join(lines)
    if process.returncode:
        raise BoardError(f"{board}: {_explain(printed)}")
    return printed


def _explain(printed: str) -> str:
    cause = _CAUSE.search(printed)
    said = cause[1] if cause else printed.strip().rpartition("\n")[2]
    rest = printed[cause.start() :] if cause else said
    advice = next((text for sign, text in _ADVICE if re.search(sign, rest)), _BROKEN_OFF)
    return f'esptool says "{said.strip(" .│")}". {advice}'
