"""The files that make up the firmware, as source or as bytecode."""

import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path

import beliefmesh_core
import beliefmesh_node
from beliefmesh.errors import InputError

BYTECODE = 6  # the .mpy version of MicroPython 1.19 and later; only native code needs more
MAIN = "/main.py"
MAIN_MARK = b"# beliefmesh main.py"
PACKAGES = {
    f"/lib/{package.__name__}": Path(package.__path__[0])
    for package in (beliefmesh_core, beliefmesh_node)
}

_compiling = threading.Lock()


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
    """Contents by place, compiled if the board loads the .mpy version that mpy-cross writes."""
    with _compiling:
        return dict(_build(bytecode == BYTECODE))


@cache
def _build(compiled: bool) -> dict[str, bytes]:
    files = {}
    for place, path in sources().items():
        code = _compile(path, place.removeprefix("/lib/")) if compiled and place != MAIN else None
        if code and code[1] == BYTECODE:
            files[place.removesuffix(".py") + ".mpy"] = code
        else:
            files[place] = path.read_bytes()
    return files


def read_app(path: Path) -> bytes:
    """An application's source, once it is known that MicroPython can compile it."""
    source = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "app.py")
        copy.write_bytes(source)
        _compile(copy, str(path), "-march=xtensawin")  # any chip will do, to allow native code
    return source


def _compile(path: Path, name: str, *options: str) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.mpy")
        arguments = [*options, "-s", name, "-o", str(output), str(path)]
        compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = compiler.communicate()[0].decode(errors="replace").replace(str(path), name)
        if compiler.returncode:
            reason = ": ".join(line.strip() for line in said.splitlines()[-2:])
            raise InputError(f"{name}: MicroPython cannot compile it: {reason}")
        return output.read_bytes()
