"""The files that make up the firmware, as source or as bytecode."""

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import beliefmesh_core
import beliefmesh_node
from beliefmesh.boards.images.linker import link
from beliefmesh.boards.images.names import share_names
from beliefmesh.boards.serial.connection import PARSING
from beliefmesh.errors import InputError

BYTECODE = 6  # the .mpy version of MicroPython 1.19 and later; only native code needs more
MAIN = "/main.py"
MAIN_MARK = b"# beliefmesh main.py"
PACKAGES = {
    f"/lib/{package.__name__}": Path(package.__path__[0])
    for package in (beliefmesh_core, beliefmesh_node)
}

# Defined as a coroutine with an argument, assigned, or perhaps imported.
_MAIN = re.compile(rb"\basync\s+def\s+main\s*\(\s*[^\s)]|\bmain\s*=|\bimport\b.*(\bmain\b|[*(])")

_NODE = "beliefmesh_node."
# Each linked module, and those that it starts from. A board loads those that it needs.
_UNITS = {
    "linked": "stations",
    "board.boot": "board.log_queue board.boot",
    "board.serial_log": "board.serial_log",
    "app_station": "courier app_station",
    "uplink": "relay uplink",
    "board.gateway_line": "board.gateway_line",
}
# These are loaded instead of the node, so each has its own copy of what it needs.
_ALONE = {"board.wake": "board.wake"}
# What an application imports, what the host reads on a board, and main.py, which stays source.
_PUBLIC = {
    *(_NODE + name for name in ("app", "app_base", "app_sleeper", "__init__")),
    "beliefmesh_core.__init__",
    MAIN,
}
# Attributes that keep their names: ESP-NOW's own, and those that are of use at a board's REPL.
_SPELLED_OUTSIDE = {
    *("peers_table", "espnow", "radio", "restarts", "senders_checked"),
    *("cause", "failures", "limit", "journal", "uplink", "_station"),
}
# They would take a twentieth of the heap, and count through all the modules of a linked one.
_NO_LINE_NUMBERS = "-O3"


def sources() -> dict[str, Path]:
    """The source of each file, by its place on the board."""
    files = {
        f"{place}/{path.relative_to(folder).as_posix()}": path
        for place, folder in PACKAGES.items()
        for path in sorted(folder.rglob("*.py"))
    }
    # The wheel carries main.py inside the package; a checkout has it beside the package.
    in_checkout = PACKAGES["/lib/beliefmesh_node"].with_name("main.py")
    return files | {MAIN: files.pop("/lib/beliefmesh_node/main.py", in_checkout)}


def firmware_files(bytecode: int) -> dict[str, bytes]:
    """Contents by place, linked and compiled if the board loads mpy-cross's .mpy version."""
    with PARSING:  # which the linker does; and all boards then share one build
        return dict(_build(bytecode == BYTECODE))


@cache
def _build(as_bytecode: bool) -> dict[str, bytes]:
    plain = {place: path.read_bytes() for place, path in sources().items()}
    if not as_bytecode:  # a board could not compile the linked module in one piece
        return plain
    modules = {
        place.removeprefix("/lib/").removesuffix(".py").replace("/", "."): source.decode().replace(
            "\r\n", "\n"
        )
        for place, source in plain.items()
        if place != MAIN
    }
    linked = link(
        modules | {MAIN: plain[MAIN].decode()}, _in_full(_UNITS), _PUBLIC, _in_full(_ALONE)
    )
    files = {}
    for module, source in share_names(linked, _PUBLIC, _NODE + "linked", _SPELLED_OUTSIDE).items():
        if module != MAIN:
            place = f"/lib/{module.replace('.', '/')}.mpy"  # a name that importing it makes anyway
            files[place] = compiled(source.encode(), place, _NO_LINE_NUMBERS)
    if any(code[1] != BYTECODE for code in files.values()):
        return plain
    # An install that is cut off keeps the files that are whole, so the longest goes last.
    return dict(sorted(files.items(), key=lambda file: len(file[1]))) | {MAIN: plain[MAIN]}


def _in_full(units: dict[str, str]) -> dict[str, list[str]]:
    return {_NODE + unit: [_NODE + root for root in units[unit].split()] for unit in units}


def read_app(path: Path) -> bytes:
    """An application's source, once it is known to compile and to have a `main`."""
    source = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    compiled(source, str(path), "-march=xtensawin")  # any chip will do, to allow native code
    if not _MAIN.search(source):
        raise InputError(f"{path}: an application must define `async def main(mesh)`")
    return source


def compiled(source: bytes, name: str, *options: str) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        path.write_bytes(source)
        arguments = [*options, "-s", name, "-o", str(output), str(path)]
        compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = compiler.communicate()[0].decode(errors="replace").replace(str(path), name)
        if compiler.returncode:
            reason = ": ".join(line.strip() for line in said.splitlines()[-2:])
            raise InputError(f"{name}: MicroPython cannot compile it: {reason}")
        return output.read_bytes()
