"""Makes a method as strict as the one in C that it stands for."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def positional(method: "Any") -> "Any":
    """Refuses keyword arguments. MicroPython's syntax has no `/` for that."""
    return lambda *arguments: method(*arguments)
