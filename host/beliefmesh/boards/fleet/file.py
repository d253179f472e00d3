"""The fleet file: the names, MACs and settings of the boards of one network. See docs/fleets.md."""

import os
import secrets
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from beliefmesh.errors import InputError
from beliefmesh.scenario import LogLevel, Task, Weights
from beliefmesh.sites.limits import MAX_MAGNITUDE
from beliefmesh.sites.names import check_names, parse_mac
from beliefmesh.sites.notices import quote
from beliefmesh.sites.text import read_text

FORMAT = 1

LogPlace = Literal["flash", "serial"]

_TEMPLATE = """\
# A beliefmesh fleet. Edit it, then run `beliefmesh deploy` with the boards attached.
# The network's key is in the .key file beside this one.
"""


@dataclass(frozen=True)
class FleetSettings:
    """What all boards share. None leaves a choice to the site."""

    task: Task | None = None
    b: int = 3
    weights: Weights | None = None
    connect: bool = False
    channel: int = 1
    log: LogLevel = "sparse"
    log_to: LogPlace = "flash"
    app: str | None = None


@dataclass(frozen=True)
class SiteSource:
    """A site file, and the options to read it with."""

    path: str
    radius: float | None = None
    exponent: float | None = None
    trace_channel: int | None = None
    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None


@dataclass
class Member:
    name: str
    center_cost: float | None = None
    can_be_center: bool | None = None
    deployed: str | None = None
    """A fingerprint of what the board was last given."""


@dataclass
class Fleet:
    path: Path
    network: int = field(default_factory=lambda: secrets.randbelow(1 << 16))
    settings: FleetSettings = FleetSettings()
    site: SiteSource | None = None
    boards: dict[bytes, Member] = field(default_factory=dict)
    """By MAC."""
    _text: str = field(default=_TEMPLATE, repr=False, compare=False)

    def locate(self, stored: str) -> Path:
        """The file that a path in the fleet file stands for."""
        return self.path.parent / stored

    def relative(self, path: Path) -> str:
        """A path as the fleet file keeps it, so that the folder can move to another computer."""
        try:
            return Path(os.path.relpath(path.resolve(), self.path.parent.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.resolve().as_posix()

    def save(self) -> None:
        """Write the file in one step, keeping the user's comments and order."""
        document = tomlkit.parse(self._text)
        _update(document, {"format": FORMAT, "network": self.network})
        _update(document.setdefault("settings", tomlkit.table()), asdict(self.settings))
        if self.site:
            _update(document.setdefault("site", tomlkit.table()), asdict(self.site))
        boards = document.setdefault("boards", tomlkit.table())
        spellings = {parse_mac(key): key for key in boards}
        for mac, member in self.boards.items():
            key = spellings.get(mac, mac.hex(":"))
            if isinstance(boards.get(key), InlineTable | None):
                line = tomlkit.inline_table()  # afresh, since tomlkit spaces an added key badly
                _update(line, asdict(member))
                _update(boards, {key: line})
            else:
                _update(boards[key], asdict(member))
        self._text = tomlkit.dumps(document)
        path = self.path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(path.name + ".new")
        with draft.open("w", encoding="utf-8") as file:
            file.write(self._text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def _update(table: MutableMapping[str, Any], values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = value


_Rule = tuple[Callable[[Any], bool], str]


def _whole(least: int, most: int) -> _Rule:
    return (
        lambda value: type(value) is int and least <= value <= most,
        f"a whole number from {least} to {most}",
    )


def _one_of(choices: tuple[str, ...]) -> _Rule:
    return lambda value: value in choices, " or ".join(f'"{choice}"' for choice in choices)


_TEXT: _Rule = (lambda value: type(value) is str and "\0" not in value, "text in quotes")
_FLAG: _Rule = (lambda value: type(value) is bool, "true or false")
_TABLE: _Rule = (lambda value: type(value) is dict, "a table")
_NUMBER: _Rule = (
    lambda value: type(value) in (int, float) and 0 <= value <= MAX_MAGNITUDE,
    "a finite number, zero or more",
)
_TOP = {
    "format": _whole(1, FORMAT),
    "network": _whole(0, 0xFFFF),
    "settings": _TABLE,
    "site": _TABLE,
    "boards": _TABLE,
}
_SETTINGS = {
    "task": _one_of(get_args(Task)),
    "b": (lambda value: type(value) is int and value >= 1, "a whole number, at least 1"),
    "weights": _one_of(get_args(Weights)),
    "connect": _FLAG,
    "channel": _whole(1, 14),
    "log": _one_of(get_args(LogLevel)),
    "log_to": _one_of(get_args(LogPlace)),
    "app": _TEXT,
}
_SITE = {
    "path": _TEXT,
    "radius": _NUMBER,
    "exponent": _NUMBER,
    "trace_channel": _whole(0, 255),
    "encoding": _TEXT,
    "sheet": _TEXT,
    "decimal": _one_of(("point", "comma")),
}
_MEMBER = {"name": _TEXT, "center_cost": _NUMBER, "can_be_center": _FLAG, "deployed": _TEXT}


def load_fleet(path: Path) -> Fleet:
    text, _ = read_text(path)
    try:
        top = tomlkit.parse(text).unwrap()
    except (TOMLKitError, ValueError, RecursionError) as problem:
        raise InputError(f"{path}: not a fleet file, which is TOML: {problem}") from None
    if type(top.get("format")) is int and top["format"] > FORMAT:
        raise InputError(
            f"{path}: a fleet file of format {top['format']}, and this beliefmesh reads up to "
            f"{FORMAT}. Upgrade beliefmesh"
        )
    _check(top, _TOP, str(path), "format", "network")
    settings = FleetSettings(**_check(top.get("settings", {}), _SETTINGS, f"{path}, [settings]"))
    site = None
    if "site" in top:
        site = SiteSource(**_check(top["site"], _SITE, f"{path}, [site]", "path"))
    boards = _members(top.get("boards", {}), path)
    return Fleet(path, top["network"], settings, site, boards, text)


def _members(table: dict[str, Any], path: Path) -> dict[bytes, Member]:
    members: dict[bytes, Member] = {}
    places = [f"{path}, board {key}" for key in table]
    for (key, entry), place in zip(table.items(), places, strict=True):
        mac = parse_mac(key)
        if mac is None:
            raise InputError(f'{place}: not a MAC, such as "24:0a:c4:12:34:56"')
        if mac in members:
            raise InputError(f"{place}: this MAC is listed twice")
        if type(entry) is not dict:
            raise InputError(f'{place}: must be a table, such as {{name = "kitchen"}}')
        members[mac] = Member(**_check(entry, _MEMBER, place, "name"))
    check_names([member.name for member in members.values()], places.__getitem__)
    return members


def _check(
    table: dict[str, Any], rules: Mapping[str, _Rule], place: str, *required: str
) -> dict[str, Any]:
    for key in required:
        if key not in table:
            raise InputError(f"{place}: {key} is missing")
    for key, value in table.items():
        if key not in rules:
            raise InputError(f"{place}: unknown key {quote(key)}; known are {', '.join(rules)}")
        holds, expected = rules[key]
        if not holds(value):
            raise InputError(f"{place}: {key} is {quote(value)}, but must be {expected}")
    return table
