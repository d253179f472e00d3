"""What a column or a field can hold, the headers that say so, and `--column`, which overrules them.

A header is compared in lower case, with only its letters and digits and without its unit. Where a
table has several headers for one role, the earliest in the role's list wins. A role with no
headers counts only where `--column` names it.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import listed, quote


class Role(NamedTuple):
    describes: Literal["node", "link", "measurement"]
    holds: Literal["text", "number"]
    headers: str = ""


def _axis(letter: str) -> str:
    words = ("location", "loc", "position", "pos", "coordinate", "coord")
    after, before = [letter + word for word in words], [word + letter for word in words]
    return " ".join([letter, *after, *before, f"point{letter}"])


def _end(*words: str) -> str:
    endings = ("", "name", "node", "nodeid", "id", "mac")
    return " ".join(word + ending for word in words for ending in endings)


_NAMES = (
    "name nodename node nodeid id moteid mote mac macaddress macaddr eui64 eui sensorname sensorid "
    "devicename deviceid boardid stationid pointname pointid hostname label sensor device board "
    "station point address addr"
)
_SOURCES = _end("source", "src", "from") + " sender node1 nodea id1 mac1 u"
_TARGETS = _end("target", "dst", "to", "dest", "destination") + " receiver node2 nodeb id2 mac2 v"
_DELIVERIES = "delivery deliveryratio deliveryrate pdr prr meanpdr avgpdr pdrpercent pdrpct"

ROLES = {
    "name": Role("node", "text", _NAMES),
    "x": Role("node", "number", _axis("x") + " easting east"),
    "y": Role("node", "number", _axis("y") + " northing north"),
    "z": Role("node", "number", _axis("z") + " altitude alt elevation elev ele height"),
    "latitude": Role("node", "number", "latitude lat gpslatitude gpslat"),
    "longitude": Role("node", "number", "longitude lon lng long gpslongitude gpslon"),
    "center_cost": Role("node", "number", "centercost centrecost openingcost opencost"),
    "can_be_center": Role("node", "text", "canbecenter canbecentre maybecenter maybecentre"),
    "battery": Role("node", "text"),  # under that header, a site may well have voltages
    "source": Role("link", "text", _SOURCES),
    "target": Role("link", "text", _TARGETS),
    "weight": Role("link", "number", "weight linkweight edgeweight weights"),
    "cost": Role("link", "number", "cost linkcost edgecost costs"),
    "rssi": Role("measurement", "number", "rssi meanrssi avgrssi rssimean rssiavg rssidbm rss"),
    "delivery": Role("measurement", "number", _DELIVERIES),
    "channel": Role("measurement", "text", "channel"),
}
PLANE = ("x", "y")
GLOBE = ("latitude", "longitude")
ENDS = ("source", "target")
LINK_NUMBERS = ("weight", "cost")
MEASUREMENTS = ("rssi", "delivery")
MEANINGS = {
    header: (name, rank)
    for name, role in ROLES.items()
    for rank, header in enumerate(role.headers.split())
}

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

Chosen = Mapping[str, str]
"""For each role that `--column` gave, its column's name. An empty name says that there is none."""


def roles_of(*described: str) -> tuple[str, ...]:
    return tuple(name for name, role in ROLES.items() if role.describes in described)


def role_of(label: str) -> str | None:
    meaning = MEANINGS.get(split_unit(label)[0])
    return meaning[0] if meaning else None


def split_unit(label: str) -> tuple[str, str]:
    """`X (m)`, `x [m]`, `x_m` and `X in m` all give ("x", "m")."""
    if len(label) > _LONGEST_HEADER:
        return "", ""
    text = unicodedata.normalize("NFKC", label).casefold().strip()
    unit = ""
    if found := _BRACKETED_UNIT.search(text) or _TRAILING_UNIT.search(text):
        text, unit = text[: found.start()] + text[found.end() :], found[1].strip()
    return re.sub(r"[\W_]", "", text), unit.removeprefix("in ")


def parse_choices(choices: Iterable[str]) -> Chosen:
    """Read each ROLE=NAME. A role may go by any of its headers, such as `lat` or `pdr`."""
    chosen: dict[str, str] = {}
    for choice in choices:
        word, equals, name = (part.strip() for part in choice.partition("="))
        if not equals:
            raise InputError(f"--column {quote(choice)}: expected ROLE=NAME, such as x=Easting")
        role = word if word in ROLES else role_of(word)
        if role is None:
            raise InputError(f"--column {quote(choice)}: the roles are {', '.join(ROLES)}")
        for other in (
            other for other in chosen if name and chosen[other] == name and other != role
        ):
            raise InputError(f"--column: {quote(name)} is given as both {other} and {role}")
        if chosen.setdefault(role, name) != name:
            raise InputError(
                f"--column: the {role} is given twice, as {quote(chosen[role])} and {quote(name)}"
            )
    return chosen


def find_column(labels: Sequence[str], name: str) -> int | None:
    """By its number from 1, or by its label: exactly, or else as headers are compared."""
    if is_column_number(name) and int(name) <= len(labels):
        return int(name) - 1
    for spelled in (str, str.casefold, lambda label: split_unit(label)[0]):
        spellings = list(map(spelled, labels))
        if (wanted := spelled(name)) and wanted in spellings:
            return spellings.index(wanted)
    return None


def is_column_number(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9][0-9]{0,3}", name))


def by_label(chosen: Chosen) -> Chosen:
    """The choices that say something about a header, which those by number do not."""
    return {role: name for role, name in chosen.items() if not is_column_number(name)}


def column_option(role: str, name: str) -> str:
    """The option as the user would type it."""
    choice = f"{role}={name}"
    return "--column " + (choice if re.fullmatch(r"[\w.=-]+", choice) else quote(choice))


def check_chosen(chosen: Chosen, roles: Iterable[str], source: str, kind: str) -> None:
    """Refuse a role that this kind of file cannot have."""
    known = list(roles)
    for role, name in chosen.items():
        if name and role not in known:
            raise InputError(
                f"{column_option(role, name)}: {source} is {kind}, "
                f"whose roles are {', '.join(known)}"
            )


def no_such_column(role: str, name: str, labels: Iterable[str], where: str) -> InputError:
    known = listed([quote(label) for label in labels if label], most=30) or "none"
    return InputError(f"{where}: {column_option(role, name)} fits no column; there are {known}")
