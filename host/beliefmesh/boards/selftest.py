"""The host's half of the self-test. It works on a scratch copy of the firmware, and removes it."""

import errno
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import PurePosixPath
from statistics import mean
from typing import Any, NamedTuple

from beliefmesh.boards.images import firmware
from beliefmesh.boards.install import require_espnow
from beliefmesh.boards.serial.connection import Connection, Identity
from beliefmesh.boards.serial.problems import BoardCodeError, BoardError
from beliefmesh_core.rating import USABLE_PERCENT
from beliefmesh_node import selftest as on_board
from beliefmesh_node.pacing import beat_ms

SCRATCH = "/beliefmesh-selftest"
# With all code loaded: room for the neighbors' state, a full log queue, and some to work in.
LEAST_HEAP = 32_000
_SLOWEST_CHECK_S = 120.0
_UPLOAD_SHARE = 0.7  # of the time, roughly
_CLEAR = f"""\
import os
def _clear(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path): _clear(path + '/' + name)
        os.rmdir(path)
    else: os.remove(path)
if {SCRATCH[1:]!r} in os.listdir('/'): _clear({SCRATCH!r})
"""
# `identify` has loaded part of the deployed firmware, which may be another version.
_LOAD = f"""\
import sys, time
for _name in list(sys.modules):
    if _name.startswith('beliefmesh'): del sys.modules[_name]
sys.path.insert(0, {SCRATCH!r})
from beliefmesh_node import selftest
"""


class Heard(NamedTuple):
    frames: int
    rssi: float


@dataclass
class Findings:
    """What one board showed. None is a figure that could not be taken."""

    imports: bool = False
    heap: int | None = None
    rules: bool = False
    frame_us: int | None = None
    update_us: int | None = None
    radio: bool = False
    heard: dict[bytes, Heard] = field(default_factory=dict)
    """By the sender's MAC."""
    problems: list[str] = field(default_factory=list)

    @property
    def load(self) -> float | None:
        """The share of its time that a node would need while its star of neighbors forms."""
        if self.frame_us is None or self.update_us is None:
            return None
        busy_us = on_board.NEIGHBORS * self.frame_us + self.update_us
        return busy_us / (1000 * beat_ms(on_board.NEIGHBORS))

    def hears(self, mac: bytes) -> bool:
        frames = self.heard[mac].frames if mac in self.heard else 0
        return 100 * frames >= USABLE_PERCENT * on_board.FRAMES


def examine(
    board: Connection, identity: Identity, channel: int, progress: Callable[[float], None]
) -> Findings:
    """Run the checks that need no other board, and leave its radio listening."""
    require_espnow(board, identity)
    modules = _upload(board, identity, progress)
    findings = Findings()

    def check(what: str, code: str) -> Any:
        try:
            return board.query(f"print(repr({code}))", _SLOWEST_CHECK_S)
        except BoardCodeError as problem:
            findings.problems.append(f"{what}: {problem.reason}")
            return None

    board.run(_LOAD)
    # First, since Wi-Fi takes its memory from what the heap could otherwise grow into.
    start = f"bool(globals().setdefault('_caller', selftest.Caller({channel})))"
    findings.radio = bool(check("the radio does not start", start))
    unloadable = check("imports", f"selftest.imports({modules!r})")
    findings.imports = unloadable == []
    findings.problems += [f"cannot import {problem}" for problem in unloadable or ()]
    findings.heap = check("heap", "selftest.free_heap()")
    if findings.heap is not None and findings.heap < LEAST_HEAP:
        findings.problems.append(f"only {findings.heap:,} bytes of heap; {LEAST_HEAP:,} are needed")
    wrong = check("known vectors", "selftest.vectors()")
    star = check("a network in memory", "selftest.star(time.ticks_us)")
    findings.rules = wrong == [] and star is not None
    if star:
        optimal, checksum, findings.frame_us, findings.update_us = star
        wrong = (wrong or []) + _star_faults(optimal, checksum)
    for name in wrong or ():
        findings.rules = False
        findings.problems.append(f"wrong result from the {name}")
    return findings


def call(board: Connection) -> None:
    """Broadcast. All boards do so at once, when every radio is listening."""
    board.run("_caller.call()")


def hang_up(board: Connection) -> dict[bytes, Heard]:
    heard = board.query("print(repr(_caller.hang_up()))")
    return {mac: Heard(len(rssi), mean(rssi)) for mac, rssi in heard.items()}


def clean_up(board: Connection) -> None:
    with suppress(BoardError):  # the next self-test clears what is left
        board.run(_CLEAR)


def _upload(board: Connection, identity: Identity, progress: Callable[[float], None]) -> list[str]:
    """Returns the names of the modules."""
    files = {
        PurePosixPath(place).relative_to("/lib"): content
        for place, content in firmware.firmware_files(identity.bytecode).items()
        if place != firmware.MAIN
    }
    folders = sorted({str(SCRATCH / parent) for path in files for parent in path.parents})
    try:
        board.run(f"{_CLEAR}for _p in {folders!r}: os.mkdir(_p)")
        for count, (path, content) in enumerate(files.items()):
            progress(_UPLOAD_SHARE * count / len(files))
            board.write_file(str(SCRATCH / path), content)
    except BoardCodeError as problem:
        if not problem.is_errno(errno.ENOSPC):
            raise
        raise BoardError(
            f"{board.label}: its flash is too full for the test's files. Delete files with "
            "`mpremote rm`, or erase the board with `beliefmesh flash`."
        ) from None
    return [".".join(path.with_suffix("").parts) for path in files if path.stem != "__init__"]


def _star_faults(optimal: bool, checksum: int) -> list[str]:
    if not optimal:
        return ["node, which missed a known optimum"]
    return [] if checksum == _star_checksum() else ["node, whose frames differ from the desktop's"]


@cache
def _star_checksum() -> int:
    return on_board.star(int)[1]
