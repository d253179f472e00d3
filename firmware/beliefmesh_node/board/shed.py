"""Frees the code that only starting needs, a tenth of all. Source is left as it is."""

import sys

# Linked modules, all of whose objects are made while the driver is.
_STARTED = (
    "linked board.boot board.serial_log board.flash_log board.gateway_line"
    " bridges app_station uplink keeper"
)
_STARTING = "read_settings _open_log speed_up station_class _take_copy attached shed"


def shed() -> None:
    """Once the driver stands: each constructor, and with it each class that nothing was made of."""
    if "beliefmesh_node.linked" not in sys.modules:
        return
    for short in _STARTED.split():
        module = sys.modules.get("beliefmesh_node." + short)
        for name in dir(module) if module else ():
            part = getattr(module, name)
            is_made = isinstance(part, type) and "__init__" in part.__dict__
            if is_made:
                part.__init__ = None  # `del` would leave the value in its table, and so alive
            if is_made or name in _STARTING.split():
                setattr(module, name, None)
