"""GeoJSON, and lists of JSON records."""

import json
import math

import pytest

from beliefmesh.sites import load_site
from tests.support.sitefiles import CASES, center_costs, places, receptions

WELL, BARN = [8.541, 60.376], [8.543, 60.376]


def feature(coordinates, shape="Point", **properties):
    geometry = coordinates and {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **more):
    """With feature n on line n + 2."""
    head = json.dumps({"type": "FeatureCollection", **more})[:-1]
    return head + ', "features": [\n' + ",\n".join(map(json.dumps, features)) + "]}"


def length(site):
    (cost,) = site.instance.costs
    return round(math.sqrt(cost), 1)


def test_points_are_longitude_then_latitude():
    site = load_site(CASES / "points.geojson")
    assert (site.instance.names, length(site), site.warnings) == (("well", "barn"), 110.3, ())


def test_properties_are_columns_and_the_geometry_is_the_position(load):
    well = feature([*WELL, 0], tag="well", x=1, y=1, center_cost=5)
    barn = feature([[*BARN, 50]], "MultiPoint", tag="barn", x=1, y=2, can_be_center=False)
    site = load(collection(well, barn))
    assert (center_costs(site), length(site)) == ({"well": 5, "barn": math.inf}, 121.1)
    assert length(load(collection(well, barn), column=["z="])) == 110.3
    assert length(load(collection(well, barn), column=["x=x", "y=y"])) == 1


def test_a_features_id_names_it_where_no_property_does(load):
    unnamed = [feature(WELL) | {"id": 7}, feature(BARN) | {"id": 9}]
    assert load(collection(*unnamed)).instance.names == ("7", "9")
    named = [feature(WELL, label="well") | {"id": 7}, feature(BARN, label="barn") | {"id": 9}]
    assert load(collection(*named)).instance.names == ("well", "barn")


def test_other_shapes_and_unplaced_features(load, refusal):
    fence = feature([WELL, BARN], "LineString")
    text = collection(fence, feature(WELL, id="a"), feature(None, id="b"), feature(BARN, id="c"))
    assert "line 4, features[2]: latitude is missing; give --skip-incomplete" in refusal(text)
    site = load(text, skip_incomplete=True)
    assert site.instance.names == ("a", "c")
    assert "line 2, features[0]: not a point" in site.warnings[0]
    assert site.warnings[1].endswith("left out: 'b'")
    assert "no feature is a point" in refusal(collection(fence))
    assert "are not one position" in refusal(collection(feature([1])))


def test_a_map_projection_needs_its_crs(load, refusal):
    points = feature([500_000, 6_000_000]), feature([500_030, 6_000_040])
    assert "is not an angle" in refusal(collection(*points))
    site = load(collection(*points, crs={"type": "name", "properties": {"name": "EPSG:25832"}}))
    assert length(site) == 50
    assert "map projection" in site.warnings[0]


def test_a_testbeds_list_of_nodes():
    site = load_site(CASES / "testbed-items.json")
    assert (places(site)["m3-3.example"], len(places(site)), site.radius) == ((4.5, 6, 0.5), 3, 4)


@pytest.mark.parametrize(
    "data",
    [
        [{"name": "a", "x": 1.234, "y": 0}, {"name": "b", "x": "2.500", "y": 1}],
        {"nodes": [{"name": "a", "x": 1.234, "y": 0}, {"name": "b", "x": 2.5, "y": 1}]},
        {"a": {"x": 1.234, "y": 0}, "b": {"x": 2.5, "y": 1}},
        {"7": {"name": "a", "x": 1.234, "y": 0}, "9": {"name": "b", "x": 2.5, "y": 1}},
        {
            "count": 2,
            "items": [
                {"archi": "m3", "network_address": "a", "place": {"x": 1.234, "y": 0}},
                {"archi": "a8", "network_address": "b", "place": {"x": 2.5, "y": 1}},
            ],
        },
    ],
)
def test_each_form_gives_the_same_places(load, data):
    assert places(load(json.dumps(data))) == {"a": (1.234, 0), "b": (2.5, 1)}


def test_a_field_within_an_object_goes_by_its_path(load, refusal):
    text = json.dumps([{"id": 1, "old": {"x": 0, "y": 0}, "new": {"x": 3, "y": 4}}])
    assert "'old.x', 'old.y', 'new.x', 'new.y' has neither" in refusal(text)
    assert places(load(text, column=["x=new.x", "y=new.y"])) == {"1": (3, 4)}


def test_records_can_be_measured_links(load):
    data = [{"from": 1, "to": 2, "rssi": -60}, {"from": 2, "to": 1, "rssi": -61.5}]
    assert receptions(load(json.dumps(data))) == {("1", "2"): (-60, 1), ("2", "1"): (-61.5, 1)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"x": 1, "y": 2},\n{"x": "far", "y": 2}]', ", line 2, [1]: x 'far' is not a number"),
        ('{"items": [{"x": 1, "y": 2},\n3]}', ", line 2, items[1]: 3 is not an object"),
        ('{"a": [{"x": 1}], "b": [{"x": 2}]}', ": 'a', 'b' could each be the site"),
        ('{"a": {"x": 1, "y": 2}, "b": {"x": "far", "y": 2}}', ", 'b': x 'far' is not a number"),
        ('{"a": 1}', ": not a node-link site"),
    ],
)
def test_bad_records_are_named(refusal, text, message):
    assert f"site.dat{message}" in refusal(text)
