"""What the words in a header mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from beliefmesh.sites.tables.cells import is_number

# For each role, the headers that stand for it, in lower case and with only letters and digits.
# Where a table has several, the earliest here wins.
_AXIS_FORMS = "{0} {0}location {0}loc {0}position {0}pos {0}coordinate {0}coord "
_AXIS_FORMS += "location{0} loc{0} position{0} pos{0} coordinate{0} coord{0} point{0} "
_END_FORMS = "{0} {0}name {0}node {0}nodeid {0}id {0}mac "
_HEADERS = {
    "name": "name nodename node nodeid id moteid mote mac macaddress macaddr eui64 eui "
    "sensorname sensorid devicename deviceid boardid stationid pointname pointid hostname "
    "label sensor device board station point address addr",
    "x": _AXIS_FORMS.format("x") + "easting east",
    "y": _AXIS_FORMS.format("y") + "northing north",
    "z": _AXIS_FORMS.format("z") + "altitude alt elevation elev ele height",
    "latitude": "latitude lat gpslatitude gpslat",
    "longitude": "longitude lon lng long gpslongitude gpslon",
    "center_cost": "centercost centrecost openingcost opencost",
    "can_be_center": "canbecenter canbecentre maybecenter maybecentre",
    "source": "".join(map(_END_FORMS.format, ("source", "src", "from")))
    + "sender node1 nodea id1 mac1 u",
    "target": "".join(map(_END_FORMS.format, ("target", "dst", "to", "dest", "destination")))
    + "receiver node2 nodeb id2 mac2 v",
    "weight": "weight linkweight edgeweight weights",
    "cost": "cost linkcost edgecost costs",
}
_MEANINGS = {
    header: (role, rank)
    for role, headers in _HEADERS.items()
    for rank, header in enumerate(headers.split())
}
_NODE_ROLES = ("name", "z", "center_cost", "can_be_center")
# The roles that each kind of table needs, and those that it may have.
_LINKS = (("source", "target"), ("weight", "cost"))
_POSITIONS = ((("x", "y"), _NODE_ROLES), (("latitude", "longitude"), _NODE_ROLES))
METERS_PER_UNIT = {
    spelling: meters
    for spellings, meters in {
        "m meter meters metre metres": 1.0,
        "mm millimeters millimetres": 0.001,
        "cm centimeters centimetres": 0.01,
        "km kilometers kilometres": 1000.0,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
        "yd yards": 0.9144,
    }.items()
    for spelling in spellings.split()
}
DEGREES = ("°", "deg", "degrees")
_BRACKETED_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(rf"(?:\bin)?[ _/,.-]({'|'.join([*METERS_PER_UNIT, *DEGREES])})$")
_LONGEST_HEADER = 80


@dataclass(frozen=True)
class Header:
    """Which column holds what."""

    labels: Sequence[str]
    columns: dict[str, int]
    """For each role that the table has, its column."""
    units: dict[str, str] = field(default_factory=dict)
    rivals: list[tuple[str, int]] = field(default_factory=list)
    """Roles and columns that lost to one with an equal or better header."""

    @property
    def of_links(self) -> bool:
        return "source" in self.columns

    @property
    def numeric_columns(self) -> list[int]:
        textual = ("name", "source", "target", "can_be_center")
        return [column for role, column in self.columns.items() if role not in textual]

    def fits(self, cells: Sequence[str]) -> bool:
        """Whether the cells look like a row of data under this header."""
        if not self.numeric_columns:
            return len(cells) == len(self.labels) and parse_header(cells) is None
        numbers = [cells[column] for column in self.numeric_columns if column < len(cells)]
        return sum(map(is_number, numbers)) >= (1 if self.of_links else 2)


def role_of(label: str) -> str | None:
    meaning = _MEANINGS.get(_split_unit(label)[0])
    return meaning[0] if meaning else None


def parse_header(labels: Sequence[str]) -> Header | None:
    """The row as a header, if it names both ends of a link or both axes of a position."""
    candidates: dict[str, list[tuple[int, int, str]]] = {}
    for column, label in enumerate(labels):
        word, unit = _split_unit(label)
        if word in _MEANINGS:
            role, rank = _MEANINGS[word]
            if unit in DEGREES:
                role = {"x": "longitude", "y": "latitude"}.get(role, role)
            candidates.setdefault(role, []).append((rank, column, unit))
    # Beside x and y, such words as `from` and `to` make links only if those have numbers.
    of_links = "weight" in candidates or "cost" in candidates
    for required, optional in (_LINKS, *_POSITIONS) if of_links else (*_POSITIONS, _LINKS):
        if all(role in candidates for role in required):
            found = {
                role: sorted(candidates[role]) for role in required + optional if role in candidates
            }
            return Header(
                labels,
                {role: best[1] for role, (best, *_) in found.items()},
                {role: best[2] for role, (best, *_) in found.items() if best[2]},
                [(role, rival[1]) for role, (_, *rivals) in found.items() for rival in rivals],
            )
    return None


def _split_unit(label: str) -> tuple[str, str]:
    """`X (m)`, `x [m]`, `x_m` and `X in m` all give ("x", "m")."""
    if len(label) > _LONGEST_HEADER:
        return "", ""
    text = unicodedata.normalize("NFKC", label).casefold().strip()
    unit = ""
    if found := _BRACKETED_UNIT.search(text) or _TRAILING_UNIT.search(text):
        text, unit = text[: found.start()] + text[found.end() :], found[1].strip()
    return re.sub(r"[\W_]", "", text), unit.removeprefix("in ")
