"""The host's half of the self-test. It works on a scratch copy of the firmware, and removes it."""

import errno
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from beliefmesh.boards.greetings import Greetings, RadioSettings, exchange
from beliefmesh.boards.images import firmware
from beliefmesh.boards.install import require_espnow
from beliefmesh.boards.serial.attached import Attached, attach, labels
from beliefmesh.boards.serial.connection import Connection, Identity
from beliefmesh.boards.serial.parallel import Report, each_board
from beliefmesh.boards.serial.problems import BoardCodeError, BoardError
from beliefmesh.boards.star import record_star
from beliefmesh.errors import InputError
from beliefmesh_node import selftest as on_board
from beliefmesh_node.pacing import beat_ms

SCRATCH = "/beliefmesh-selftest"
# What a node loads that has neither bridges nor an application. The board itself weighs this code.
PLAIN_NODE = ["beliefmesh_node.board.boot", "beliefmesh_node.board.flash_log"]
_OPTIONS = ("beliefmesh_node.board.app_loop", "beliefmesh_node.bridges")
# Beside its code. The state of 32 neighbors and a full log queue take half, and garbage the rest.
LEAST_HEAP = 32_000
_WORD_BYTES = 4  # on an ESP32. A virtual board's words are longer, and so are its objects.
_HEAP_FOR_A_BYTE = 1.5  # of a module's bytecode, once it is loaded
_SOURCE_FOR_A_BYTE = 4  # roughly
_TAPE = f"{SCRATCH}/star.tape"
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
import machine, struct, sys, time
for _name in list(sys.modules):
    if _name.startswith('beliefmesh'): del sys.modules[_name]
sys.path.insert(0, {SCRATCH!r})
from beliefmesh_node import selftest
from beliefmesh_node.board import chip
_hertz = machine.freq()
chip.speed_up()
print((machine.freq() // 1000000, struct.calcsize('P')))
"""
_SLOW_DOWN = "if '_hertz' in globals(): machine.freq(_hertz)"  # a soft reset keeps the clock


@dataclass
class Findings:
    """What one board showed. None is a figure that could not be taken."""

    mhz: int
    least_heap: int
    imports: bool = False
    heap: int | None = None
    """Free with the code of a plain node loaded."""
    heap_with_options: int | None = None
    """Free with the code for bridges and an application loaded too."""
    rules: bool = False
    frame_us: int | None = None
    update_us: int | None = None
    radio: bool = False
    problems: list[str] = field(default_factory=list)

    @property
    def load(self) -> float | None:
        """The share of its time that a node would need while its star of neighbors forms."""
        if self.frame_us is None or self.update_us is None:
            return None
        busy_us = on_board.NEIGHBORS * self.frame_us + self.update_us
        return busy_us / (1000 * beat_ms(on_board.NEIGHBORS))

    @property
    def fits_only_plain(self) -> bool:
        return (self.heap_with_options or 0) < self.least_heap <= (self.heap or 0)


class Outcome(NamedTuple):
    found: dict[Attached, Findings]
    greetings: Greetings
    faults: list[InputError]
    """Why boards could not be tested."""

    def problems(self) -> list[str]:
        own = [
            f"{board.connection.label}: {problem}"
            for board, findings in self.found.items()
            for problem in findings.problems
        ]
        return [*own, *self.greetings.problems()]


def check_boards(ports: Sequence[str] | None, radio: RadioSettings) -> Outcome:
    def test(board: Attached, report: Report) -> Findings:
        return examine(board.connection, board.identity, radio, report)

    with attach(ports) as (boards, faults):
        try:
            found, failures = each_board(labels(boards), "testing", test)
            greetings, more = exchange([board for board in found if found[board].radio], radio)
        finally:
            each_board(labels(boards), "clearing", lambda board, _: _clean_up(board.connection))
    return Outcome(found, greetings, faults + failures + more)


def examine(
    board: Connection, identity: Identity, radio: RadioSettings, progress: Callable[[float], None]
) -> Findings:
    """Run the checks that need no other board, and leave its radio listening."""
    require_espnow(board, identity)
    _upload(board, identity, progress)
    modules = module_sizes(identity.bytecode)
    mhz, word_bytes = board.query(_LOAD, _SLOWEST_CHECK_S)
    least = LEAST_HEAP * word_bytes // _WORD_BYTES
    findings = Findings(mhz, least)

    def check(what: str, code: str) -> Any:
        try:
            return board.query(f"print(repr({code}))", _SLOWEST_CHECK_S)
        except BoardCodeError as problem:
            findings.problems.append(f"{what}: {problem.reason}")
            return None

    # First, since Wi-Fi takes its memory from what the heap could otherwise grow into.
    findings.radio = bool(check("the radio does not start", radio.start))
    wrong = check("known vectors", "selftest.vectors()")
    # Before the imports, so that it has the heap that a node would have.
    star = check("the hub of a star", f"selftest.play_hub({_TAPE!r}, time.ticks_us)")
    findings.rules = wrong == [] and star is not None
    if star:
        optimal, checksum, findings.frame_us, findings.update_us = star
        wrong = (wrong or []) + _star_faults(optimal, checksum)
    for name in wrong or ():
        findings.rules = False
        findings.problems.append(f"wrong result from the {name}")
    if check("imports", f"selftest.imports({PLAIN_NODE!r})") == []:
        findings.heap = check("heap", "chip.free_heap()")
    check("imports", importing({name: modules[name] for name in _OPTIONS}, least))
    findings.heap_with_options = check("heap", "chip.free_heap()")
    unloadable = check("imports", importing(modules, least))
    findings.imports = unloadable == []
    findings.problems += [f"cannot import {problem}" for problem in unloadable or ()]
    if findings.heap is not None and findings.heap < least:
        findings.problems.append(f"only {findings.heap:,} bytes of heap; {least:,} are needed")
    return findings


def importing(modules: dict[str, int], least_heap: int) -> str:
    """An expression that lists what fails to load. It skips what would fill the heap.

    A heap that passes need not hold all modules at once, and the checks that follow need room.
    """
    swelling = _HEAP_FOR_A_BYTE * least_heap / LEAST_HEAP
    needs = [(name, int(swelling * size) + least_heap // 2) for name, size in modules.items()]
    fitting = f"_m for _m, _need in {needs!r} if chip.free_heap() > _need"
    return f"selftest.imports({fitting})"


def _clean_up(board: Connection) -> None:
    with suppress(BoardError):  # the next self-test clears what is left
        board.run(_CLEAR + _SLOW_DOWN)


def module_sizes(bytecode: int) -> dict[str, int]:
    """The bytes of each module's bytecode by its name, the largest first."""
    sizes = {
        ".".join(PurePosixPath(place).with_suffix("").parts[2:]): len(content)
        for place, content in firmware.firmware_files(bytecode).items()
        if place != firmware.MAIN and "__init__" not in place
    }
    share = 1 if bytecode == firmware.BYTECODE else _SOURCE_FOR_A_BYTE
    return {name: sizes[name] // share for name in sorted(sizes, key=lambda name: -sizes[name])}


def _upload(board: Connection, identity: Identity, progress: Callable[[float], None]) -> None:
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
        board.write_file(_TAPE, record_star().tape)
    except BoardCodeError as problem:
        if not problem.is_errno(errno.ENOSPC):
            raise
        raise BoardError(
            f"{board.label}: its flash is too full for the test's files. Delete files with "
            "`mpremote rm`, or erase the board with `beliefmesh flash`."
        ) from None


def _star_faults(optimal: bool, checksum: int) -> list[str]:
    if not optimal:
        return ["node, which missed a known optimum"]
    return (
        []
        if checksum == record_star().checksum
        else ["node, whose frames differ from the desktop's"]
    )
