"""Latitude and longitude as meters east and north of the middle of a site."""

import re
from collections.abc import Callable

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import quote
from beliefmesh.sites.tables.cells import is_number, plain_typography
from beliefmesh_reference.instance import Floats

# The WGS 84 ellipsoid, which GPS receivers report on.
_EQUATORIAL_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
# Out to here, a flat map shortens no distance by more than 0.1%.
_FARTHEST_M = 250_000.0
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}(?:(?: ?[°º:] ?| ){_PART}(?:(?: ?['′:] ?| ){_PART})?)?"
    r" ?(?:[°º'′\"″”]|'')? ?([NSEW]?)",
    re.ASCII,
)
_AXES = {"latitude": (90, "N", "S"), "longitude": (180, "E", "W")}


def parse_degrees(cells: list[str], axis: str, where: Callable[[int], str]) -> Floats:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a compass letter."""
    limit, positive, negative = _AXES[axis]
    angles = []
    for row, cell in enumerate(cells):
        if not cell:
            raise InputError(f"{where(row)}: {axis} is missing")
        angle = _parse_angle(plain_typography(cell), positive, negative)
        if angle is None or not abs(angle) <= limit:
            raise InputError(
                f"{where(row)}: {axis} {quote(cell)} is not an angle from -{limit} to {limit}"
            )
        angles.append(angle)
    return np.array(angles)


def project(latitudes: Floats, longitudes: Floats, where: Callable[[int], str]) -> Floats:
    """Onto the plane that touches the Earth at the site; this holds at 180° and the poles."""
    phi, lam = np.radians(latitudes), np.radians(longitudes)
    ups = np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    squashed = (1 - _FLATTENING) ** 2
    radii = _EQUATORIAL_RADIUS_M / np.sqrt(1 - (1 - squashed) * np.sin(phi) ** 2)
    points = radii[:, None] * ups * [1, 1, squashed]

    middle = np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1))
    offsets = points - points[middle]
    for row in np.flatnonzero(np.linalg.norm(offsets, axis=1) > _FARTHEST_M):
        raise InputError(
            f"{where(int(row))}: {latitudes[row]:g}, {longitudes[row]:g} is more than the limit "
            f"of {_FARTHEST_M / 1000:g} km from the middle of the site; "
            "is it swapped, or from a receiver with no fix?"
        )
    east = np.array([-np.sin(lam[middle]), np.cos(lam[middle]), 0])
    return np.column_stack([offsets @ east, offsets @ np.cross(ups[middle], east)])


def _parse_angle(cell: str, positive: str, negative: str) -> float | None:
    found = _ANGLE.fullmatch(cell.upper())
    if not found:
        try:
            return float(cell.replace(",", ".")) if is_number(cell) else None
        except ValueError:
            return None
    before, *parts, after = found.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    sign = before + after
    if sign not in ("", "+", "-", positive, negative) or max(minutes, seconds) >= 60:
        return None
    size = degrees + minutes / 60 + seconds / 3600
    return size if sign in ("", "+", positive) else -size
