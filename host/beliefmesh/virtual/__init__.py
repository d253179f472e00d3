"""Virtual boards: MicroPython processes behind pseudo-terminals, joined by one air process."""

from beliefmesh.virtual.boards import VirtualBoard, VirtualBoards
from beliefmesh.virtual.interpreter import find_interpreter
from beliefmesh.virtual.spec import BoardSpec

__all__ = ["BoardSpec", "VirtualBoard", "VirtualBoards", "find_interpreter"]
