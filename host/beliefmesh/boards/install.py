"""Puts the firmware, a node's settings, the key and an application on boards.

New files are first written beside the old ones and checked by their hashes; until then the board
still boots what it had. One short step then removes the settings, renames the new files, and puts
the settings in place last. A board cut off within that step boots to the REPL and says that it
needs deploying. The boot counter, the flash log and the user's own files are never touched.
"""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import PurePosixPath
from typing import Any

from beliefmesh import feedback
from beliefmesh.boards.images import firmware
from beliefmesh.boards.images.image import first_micropython
from beliefmesh.boards.serial.connection import Connection, Identity
from beliefmesh.boards.serial.parallel import Report, each_board
from beliefmesh.boards.serial.problems import BoardCodeError, BoardError
from beliefmesh.errors import InputError
from beliefmesh.scenario import LAST_WORLDWIDE_CHANNEL
from beliefmesh_core.tags import KEY_BYTES
from beliefmesh_node.board import paths

_STAGED = ".staged"
_ENOSPC = 28
_SPARE_BLOCKS = 2  # littlefs copies a block to change it, and the boot counter must be writable
_FOLDER_BLOCKS = 2
_FORGETFUL = ("ESP32C2", "ESP32C61")  # they have no RTC memory

# Sixteen bytes of each hash tell files apart as well as thirty-two, in half the time on the line.
_SURVEY = """\
import binascii, hashlib, os
def _hash(path):
    digest = hashlib.sha256()
    with open(path, 'rb') as file:
        while piece := file.read(512): digest.update(piece)
    return binascii.hexlify(digest.digest()[:16]).decode()
def _walk(path, found):
    try: is_folder = os.stat(path)[0] & 0x4000
    except OSError: return
    found[path] = None if is_folder else _hash(path)
    if is_folder and path.startswith('/lib/'):
        for name in os.listdir(path): _walk(path + '/' + name, found)
def _survey(places):
    found = {}
    for place in places:
        _walk(place, found)
        _walk(place + '.staged', found)
    head = b''
    if found.get('/main.py'):
        with open('/main.py', 'rb') as file: head = file.read(32)
    print((found, head, os.listdir('/'), os.statvfs('/')[1:4]))
"""
_TUNE = """\
import network
_wlan = network.WLAN(network.STA_IF)
_wlan.active(True)
_wlan.config(channel=%d)
"""

Progress = Callable[[int, int], None]
"""Called with the bytes written so far and the bytes to write."""


@dataclass(frozen=True, eq=False)
class Job:
    """What one board is to get."""

    board: Connection
    identity: Identity
    settings: Mapping[str, Any]
    key: bytes = field(repr=False)
    app: bytes | None = None
    """From `firmware.read_app`. None removes an earlier application."""


@dataclass(frozen=True)
class Installed:
    written: int
    unchanged: int
    bytecode: bool
    kept_main: str | None
    """Where the user's own main.py went, if there was one."""


def install_all(
    jobs: Sequence[Job], *, replace_main: bool = False, then: Callable[[Job], None] = lambda _: None
) -> tuple[dict[Job, Installed], list[InputError]]:
    """Install on all boards at once, as `each_board` does. They stay stopped, but for `then`."""

    def work(job: Job, report: Report) -> Installed:
        installed = install(
            job, replace_main=replace_main, progress=lambda done, total: report(done / (total or 1))
        )
        if installed.kept_main:
            feedback.note(f"{job.board.label}: its own main.py is now {installed.kept_main}")
        then(job)
        return installed

    return each_board({job: job.board.label for job in jobs}, "installing on", work)


def install(job: Job, *, replace_main: bool = False, progress: Progress | None = None) -> Installed:
    """Install on one board. A main.py that is not ours is refused, or with consent set aside."""
    board = job.board
    require_espnow(board, job.identity)
    _require_channel(board, job.settings.get("channel", 1))
    if job.settings.get("battery") and job.identity.chip.replace("-", "") in _FORGETFUL:
        raise BoardError(
            f"{board.label}: an {job.identity.chip} keeps no memory in deep sleep, so it cannot "
            "be a battery node. Give that role to another board."
        )
    files = _files(job)
    places = [*firmware.PACKAGES, "/lib", paths.HOME, firmware.MAIN, paths.SETTINGS]
    places += [paths.KEY, paths.APP]
    found, main_head, root, space = board.query(f"{_SURVEY}_survey({places!r})")

    kept_main = None
    if firmware.MAIN in found and not main_head.startswith(firmware.MAIN_MARK):
        if not replace_main:
            raise BoardError(
                f"{board.label}: it has a main.py that is not beliefmesh's. Add --replace-main to "
                "set that file aside under another name."
            )
        names = (f"main.before{number or ''}.py" for number in count())
        kept_main = "/" + next(name for name in names if name not in root)

    changed = [place for place in files if found.get(place) != _hash(files[place])]
    unsent = [place for place in changed if found.get(place + _STAGED) != _hash(files[place])]
    wanted = {*files, *(place + _STAGED for place in changed)}
    stale = [place for place, digest in found.items() if digest and place not in wanted]
    _stage(board, {place: files[place] for place in unsent}, found, space, progress)
    if changed or stale:
        _commit(board, changed, stale, paths.SETTINGS in found, kept_main)
    bytecode = any(place.endswith(".mpy") for place in files)
    return Installed(len(changed), len(files) - len(changed), bytecode, kept_main)


def require_espnow(board: Connection, identity: Identity) -> None:
    if not identity.has_espnow:
        version = ".".join(map(str, identity.micropython))
        raise BoardError(
            f"{board.label}: its MicroPython ({version} on {identity.chip}) has no espnow. Write "
            f"version {first_micropython(identity.chip)} or later for an ESP32 with "
            "`beliefmesh flash`."
        )


def _require_channel(board: Connection, channel: int) -> None:
    """Ask the board, since a MicroPython that was built for one country may allow more."""
    if channel > LAST_WORLDWIDE_CHANNEL:
        try:
            board.run(_TUNE % channel)
        except BoardCodeError:
            raise BoardError(
                f"{board.label}: its radio refuses channel {channel}. "
                f"Pass a --channel from 1 to {LAST_WORLDWIDE_CHANNEL}."
            ) from None


def _files(job: Job) -> dict[str, bytes]:
    if len(job.key) != KEY_BYTES:
        raise ValueError(f"a network key has {KEY_BYTES} bytes")
    files = firmware.firmware_files(job.identity.bytecode)
    if job.app is not None:
        files[paths.APP] = job.app
    files[paths.KEY] = job.key
    # MicroPython's json does not join the surrogate pairs that ASCII escapes would need.
    settings = json.dumps(dict(job.settings), separators=(",", ":"), ensure_ascii=False)
    files[paths.SETTINGS] = settings.encode()
    return files


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _stage(
    board: Connection,
    files: dict[str, bytes],
    found: dict[str, str | None],
    space: tuple[int, int, int],
    progress: Progress | None,
) -> None:
    parents = {str(parent) for place in files for parent in PurePosixPath(place).parents}
    folders = sorted(parents - {"/"} - set(found))
    block, _, free = space
    needed = sum(-(-len(content) // block) for content in files.values())
    needed += _FOLDER_BLOCKS * len(folders) + _SPARE_BLOCKS
    full = BoardError(
        f"{board.label}: its flash is full: {needed * block // 1024} KB are needed and "
        f"{free * block // 1024} KB are free. Delete files with `mpremote rm`, or erase the "
        "board with `beliefmesh flash`."
    )
    if files and needed > free:
        raise full
    done, total = 0, sum(map(len, files.values()))

    def advance(size: int) -> None:
        nonlocal done
        done += size
        if progress:
            progress(done, total)

    advance(0)
    try:
        board.run(f"for _p in {folders!r}: os.mkdir(_p)")
        for place, content in files.items():
            board.write_file(place + _STAGED, content, advance)
    except BoardCodeError as problem:
        if not problem.is_errno(_ENOSPC):
            raise
        with suppress(BoardCodeError):  # it ends at the first file that was never begun
            board.run(f"for _p in {list(files)!r}: os.remove(_p + {_STAGED!r})")
        raise full from None
    hashes = board.query(f"print([_hash(_p + {_STAGED!r}) for _p in {list(files)!r}])")
    for (place, content), digest in zip(files.items(), hashes, strict=True):
        if digest != _hash(content):
            raise BoardError(
                f"{board.label}: {place} arrived damaged, so nothing was replaced. Try again, or "
                "with another cable."
            )


def _commit(
    board: Connection, changed: list[str], stale: list[str], deployed: bool, kept_main: str | None
) -> None:
    settings, staged = paths.SETTINGS, paths.SETTINGS + _STAGED
    steps = []
    if deployed and settings in changed:
        steps.append(f"os.remove({settings!r})")
    elif deployed:
        steps.append(f"os.rename({settings!r}, {staged!r})")
    if kept_main:
        steps.append(f"os.rename({firmware.MAIN!r}, {kept_main!r})")
    steps.append(f"for _p in {[place for place in stale if place != staged]!r}: os.remove(_p)")
    others = [place for place in changed if place != settings]
    steps.append(f"for _p in {others!r}: os.rename(_p + {_STAGED!r}, _p)")
    steps.append(f"os.rename({staged!r}, {settings!r})")
    board.run("\n".join(steps))
