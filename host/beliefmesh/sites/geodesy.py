"""Latitude and longitude as meters east and north of the middle of a site."""

import re
from collections.abc import Callable, Sequence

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
# A site in degrees is some 200 km across at most, and few lie in the Gulf of Guinea.
_WIDEST_PATCH_DEGREES = 2.0
_PATCHES_FROM_ORIGIN = 5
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


def project(
    latitudes: Floats, longitudes: Floats, names: Sequence[str], where: Callable[[int], str]
) -> Floats:
    """Onto the plane that touches the Earth at the site; this holds at 180° and the poles."""
    phi, lam = np.radians(latitudes), np.radians(longitudes)
    ups = np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    squashed = (1 - _FLATTENING) ** 2
    radii = _EQUATORIAL_RADIUS_M / np.sqrt(1 - (1 - squashed) * np.sin(phi) ** 2)
    points = radii[:, None] * ups * [1, 1, squashed]

    middle = np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1))
    offsets = points - points[middle]
    for row in np.flatnonzero(np.linalg.norm(offsets, axis=1) > _FARTHEST_M).tolist():
        question = f"are those of {quote(names[row])} swapped, or mistyped?"
        if not latitudes[row] and not longitudes[row]:
            question = f"if {quote(names[row])} had no fix, --skip-incomplete leaves it out"
        raise InputError(
            f"{where(row)}: {latitudes[row]:g}, {longitudes[row]:g} is more than the limit "
            f"of {_FARTHEST_M / 1000:g} km from the middle of the site; {question}"
        )
    east = np.array([-np.sin(lam[middle]), np.cos(lam[middle]), 0])
    return np.column_stack([offsets @ east, offsets @ np.cross(ups[middle], east)])


def look_like_degrees(points: Floats) -> bool:
    """Whether x and y are fine fractions in a small patch far from the origin, within the globe."""
    plane = points[points[:, :2].any(axis=1), :2]  # 0, 0 is a receiver with no fix.
    if len(plane) < 2:
        return False
    smaller, larger = sorted(np.abs(plane).max(axis=0))
    span = np.ptp(plane, axis=0).max()
    # A hundredth of a degree is a kilometer, while a tape measure stops at a hundredth of a meter.
    is_fine = not np.allclose(plane, plane.round(2), rtol=0, atol=1e-9)
    is_patch = 0 < span <= min(_WIDEST_PATCH_DEGREES, larger / _PATCHES_FROM_ORIGIN)
    return bool(smaller <= 90 and 1 < larger <= 180 and is_patch and is_fine)


def degrees_warning(
    points: Floats, where: str, option: Callable[[str, str], str], latitude_first: bool = False
) -> str:
    """`option` gives the `--column` that puts the column of an axis in a role."""
    x_fits, y_fits = np.abs(points[:, :2]).max(axis=0) <= 90
    latitude, longitude = "xy" if x_fits and (latitude_first or not y_fits) else "yx"
    return (
        f"{where}: x and y look like degrees, and are read as lengths, which distorts distances. "
        f"If they are degrees, give {option('lat', latitude)} {option('lon', longitude)}"
        f"{', or the other way round' * bool(x_fits and y_fits and latitude_first)}; "
        f"if not, {option('x', 'x')} {option('y', 'y')}"
    )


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
