"""GeoJSON, whose points are the nodes. Their properties are read as a table's columns are."""

from typing import Any

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import Notices, Where, and_more, quote
from beliefmesh.sites.records import Record, check_objects, table_of_records
from beliefmesh.sites.roles import GLOBE, PLANE, Chosen, role_of
from beliefmesh.sites.tables.table import Table

_COORDINATES = ("first coordinate", "second coordinate", "third coordinate")
_FEATURE_ID = "feature id"


def is_geojson(data: Any) -> bool:
    return isinstance(data, dict) and data.get("type") in ("FeatureCollection", "Feature")


def table_of_points(
    data: Record, chosen: Chosen, source: str, at_feature: Where, notices: Notices
) -> Table:
    features = data.get("features")
    if data["type"] == "Feature":
        features, at_feature = [data], lambda _: source
    if not isinstance(features, list):
        raise InputError(f"{source}: 'features' must be a list, not {quote(features)}")
    check_objects(features, at_feature)
    points = [_point(feature, at_feature, index) for index, feature in enumerate(features)]
    if not any(points):
        raise InputError(f"{source}: no feature is a point, and only points can be nodes")
    if others := [index for index, point in enumerate(points) if point is None]:
        notices.warnings.append(
            f"{at_feature(others[0])}: not a point, so it is left out{and_more(len(others))}"
        )
    placed = {index: point for index, point in enumerate(points) if point is not None}

    axes: tuple[str, ...] = ("longitude", "latitude", "z")
    # Before RFC 7946 a file could name a map projection, and GIS tools still write such files.
    if data.get("crs") and any(_is_no_angle(point) for point in placed.values()):
        axes = ("x", "y", "z")
        notices.warnings.append(
            f"{source}: the points are in a map projection, so distances and --radius are in "
            "its unit, and as true as it is"
        )
    from_geometry = dict(zip(axes, _COORDINATES[: max(map(len, placed.values()))], strict=False))
    if any(map(chosen.get, PLANE + GLOBE)):
        from_geometry = {}
    records = [_record(features[index], point) for index, point in placed.items()]
    indices = list(placed)
    chosen = {**from_geometry, **chosen}
    return table_of_records(records, chosen, source, lambda row: at_feature(indices[row]))


def _point(feature: Record, where: Where, index: int) -> list[Any] | None:
    """The coordinates: none where the feature has no place, and None for another shape."""
    match feature.get("geometry"):
        case None | {"type": "Point" | "MultiPoint", "coordinates": None | []}:
            return []
        case {"type": "Point", "coordinates": [_, _, *_] as point} | {
            "type": "MultiPoint",
            "coordinates": [[_, _, *_] as point],
        }:
            return list(point)
        case {"type": "Point" | "MultiPoint"} as geometry:
            coordinates = quote(geometry.get("coordinates"))
            raise InputError(f"{where(index)}: the coordinates {coordinates} are not one position")
    return None


def _record(feature: Record, point: list[Any]) -> Record:
    properties = feature.get("properties")
    record = dict(properties) if isinstance(properties, dict) else {}
    if "id" in feature:
        # It is often a mere count, so a name among the properties comes first.
        has_name = any(role_of(key) == "name" for key in record)
        record[_FEATURE_ID if has_name else "id"] = feature["id"]
    return record | dict(zip(_COORDINATES, point, strict=False))


def _is_no_angle(point: list[Any]) -> bool:
    return any(isinstance(value, int | float) and abs(value) > 180 for value in point[:2])
