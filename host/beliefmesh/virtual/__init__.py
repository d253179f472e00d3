"""Virtual boards: MicroPython processes behind pseudo-terminals, joined by one air process.

`VirtualBoards` starts a hub process, which owns each board's power and cable and carries the
frames between them. A board is MicroPython's unix port, with the modules in onboard/ standing in
for an ESP32's. The firmware runs on it unchanged, and the host sees only a serial port.
"""

from beliefmesh.virtual.boards import VirtualBoard, VirtualBoards
from beliefmesh.virtual.interpreter import find_interpreter
from beliefmesh.virtual.spec import BoardSpec

__all__ = ["BoardSpec", "VirtualBoard", "VirtualBoards", "find_interpreter"]
