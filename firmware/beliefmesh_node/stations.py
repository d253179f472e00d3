"""Chooses the kind of station that a node's settings ask for."""

from beliefmesh_node.settings import Settings
from beliefmesh_node.station import Station


def station_class(settings: Settings) -> "type[Station]":
    """The larger one is loaded only if it is needed."""
    if settings.app and not settings.battery:
        from beliefmesh_node.app_station import AppStation

        return AppStation
    return Station
