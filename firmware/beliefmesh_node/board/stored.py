"""What a deployment has put on the flash: the settings, the key and the application."""

import json

from beliefmesh_core.tags import KEY_BYTES
from beliefmesh_node.board import paths
from beliefmesh_node.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def read_settings() -> "tuple[Settings, bytes]":
    """With the network's key."""
    with open(paths.SETTINGS) as text:
        settings = Settings(json.load(text))
    with open(paths.KEY, "rb") as file:
        key = file.read()
    if len(key) != KEY_BYTES:
        raise ValueError("a key has %d bytes" % KEY_BYTES)
    return settings, key


def load_app() -> "Any":
    """Run app.py, and return its `main`."""
    scope: dict[str, Any] = {"__name__": "app"}
    with open(paths.APP) as file:
        exec(compile(file.read(), "app.py", "exec"), scope)
    if "main" not in scope:
        raise NameError("app.py has no `async def main(mesh)`")
    return scope["main"]
