"""Records all that one simulated node is handed, and plays it to the same code on MicroPython."""

import hashlib
import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from beliefmesh.boards.images import firmware
from beliefmesh.plan import Plan
from beliefmesh.simulator import Simulation
from beliefmesh.virtual.interpreter import find_interpreter
from beliefmesh_node.settings import Settings
from beliefmesh_node.station import Station

_PLAYER = Path(__file__).with_name("onboard") / "play.py"


class _Taped(Station):
    tape: TextIO
    note_output: Callable[[bytes], None]

    def receive(self, now: int, mac: bytes, frame: bytes | bytearray, rssi: int) -> None:
        print(now, mac.hex(), frame.hex(), rssi, file=self.tape)
        super().receive(now, mac, frame, rssi)

    def tick(self, now: int) -> list[tuple[bytes, bytes]]:
        print(now, file=self.tape)
        sent = super().tick(now)
        for to, frame in sent:
            self.note_output(to + frame)
        return sent

    def set_pace(self, now: int, crowd: int) -> None:
        print(now, "pace", crowd, file=self.tape)
        super().set_pace(now, crowd)


def _tape_calls(part: object, name: str, tape: TextIO) -> None:
    method = getattr(part, name)

    def taped(now: int, *data: bytes) -> None:
        print(now, name, *(piece.hex() for piece in data), file=tape)
        method(now, *data)

    setattr(part, name, taped)


def record(plan: Plan, taped: int, seconds: float, path: Path) -> str:
    """Returns a digest of every frame and log record that node `taped` made on CPython.

    It must be neither a gateway nor on a battery, since a cable and a sleep are not taped.
    """
    digest = hashlib.sha256()

    def log(line: str) -> bool:
        # The JSON of `node` is in each interpreter's order, and `stat` counts for the board too.
        if line.split(" ", 5)[4] not in ("node", "stat"):
            digest.update(line.encode())
        return True

    class Taping(Simulation):
        def make_station(
            self, node: int, write: Callable[[str], bool], cause: str, boot: int, now: int
        ) -> Station:
            if node != taped:
                return super().make_station(node, write, cause, boot, now)
            values, mac = plan.settings(node, plan.macs, plan.network), plan.macs[node]
            print(json.dumps([values, self.key.hex(), mac.hex(), boot, now]), file=tape)
            station = _Taped(Settings(values), self.key, mac, boot, now, log)
            station.tape, station.note_output = tape, digest.update
            _tape_calls(station.journal, "write_due", tape)
            if station.uplink:
                _tape_calls(station.uplink, "begin", tape)
                _tape_calls(station.uplink, "publish", tape)
            return station

    with path.open("w", encoding="ascii") as tape:
        Taping(plan).run_until(seconds)
    return digest.hexdigest()


def write_files(flash: Path, files: dict[str, bytes]) -> None:
    for place, content in files.items():
        path = flash / place.removeprefix("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def micropython(
    folder: Path, *arguments: str, linked: bool = True, interpreter: list[str] | None = None
) -> str:
    """Run MicroPython with the firmware as `deploy` installs it, or as source. Returns stdout."""
    interpreter = interpreter or find_interpreter()
    if interpreter is None:
        raise RuntimeError("there is no MicroPython on this machine")
    library = folder / ("linked" if linked else "source")
    write_files(library, firmware.firmware_files(firmware.BYTECODE if linked else 0))
    done = subprocess.run(
        [*interpreter, *arguments],
        env={"MICROPYPATH": str(library / "lib")},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"MicroPython failed: {done.stdout}{done.stderr}")
    return done.stdout


def play(
    path: Path, *, linked: bool = True, interpreter: list[str] | None = None
) -> dict[str, Any]:
    """The digest, the frames heard, and the heap at every thousandth of them."""
    module = "beliefmesh_node." + ("linked" if linked else "stations")
    arguments = str(_PLAYER), module, str(path)
    said = micropython(path.parent, *arguments, linked=linked, interpreter=interpreter)
    return dict(json.loads(said))
