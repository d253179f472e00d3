"""The fleet file: the names, MACs and settings of the boards of one network. See docs/fleets.md."""

import os
import secrets
from collections.abc import Mapping, MutableMapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from beliefmesh.boards.fleet.settings import FleetSettings
from beliefmesh.errors import InputError
from beliefmesh.options import Option, between
from beliefmesh.sites.names import check_names, parse_mac
from beliefmesh.sites.notices import quote
from beliefmesh.sites.options import MAGNITUDE, SiteOptions
from beliefmesh.sites.text import read_text

FORMAT = 1

_TEMPLATE = """\
# A beliefmesh fleet. Edit it, then run `beliefmesh deploy` with the boards attached.
# The network's key is in the .key file beside this one.
"""


@dataclass
class Member:
    name: str
    center_cost: float | None = None
    can_be_center: bool | None = None
    deployed: str | None = None
    """A fingerprint of what the board was last given."""
    tx_power: float | None = None
    gateway: bool | None = None
    battery: bool | None = None

    def own_settings(self) -> dict[str, Any]:
        """Those of its settings that replace the fleet's."""
        return {} if self.tx_power is None else {"tx_power": self.tx_power}


@dataclass
class Fleet:
    path: Path
    network: int = field(default_factory=lambda: secrets.randbelow(1 << 16))
    settings: FleetSettings = field(default_factory=FleetSettings)
    site: str | None = None
    """The site file's path; see `locate`."""
    site_options: SiteOptions = field(default_factory=SiteOptions)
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
            site = document.setdefault("site", tomlkit.table())
            written = {*site, *(each.name for each in self.site_options.changed())}
            reading = {k: v for k, v in asdict(self.site_options).items() if k in written}
            _update(site, {"path": self.site} | reading)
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


_TOP = {
    "format": Option(kind=int, must=between(1, FORMAT)),
    "network": Option(kind=int, must=between(0, 0xFFFF)),
} | dict.fromkeys(("settings", "site", "boards"), Option(kind=dict))
_SITE = {"path": Option(kind=str), **SiteOptions.options()}
_MEMBER = {
    "name": Option(kind=str),
    "center_cost": Option(kind=float, must=MAGNITUDE),
    "can_be_center": Option(kind=bool),
    "tx_power": FleetSettings.options()["tx_power"],
    "gateway": Option(kind=bool),
    "battery": Option(kind=bool),
    "deployed": Option(kind=str),
}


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
    settings = _check(top.get("settings", {}), FleetSettings.options(), f"{path}, [settings]")
    site = _check(top["site"], _SITE, f"{path}, [site]", "path") if "site" in top else {}
    boards = _members(top.get("boards", {}), path)
    shared, reading = FleetSettings.of(settings), SiteOptions.of(site)
    return Fleet(path, top["network"], shared, site.get("path"), reading, boards, text)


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
        if members[mac].gateway and members[mac].battery:
            raise InputError(
                f"{place}: gateway and battery are both true, but a gateway cannot sleep"
            )
    check_names([member.name for member in members.values()], places.__getitem__)
    return members


def _check(
    table: dict[str, Any], rules: Mapping[str, Option], place: str, *required: str
) -> dict[str, Any]:
    for key in required:
        if key not in table:
            raise InputError(f"{place}: {key} is missing")
    for key, value in table.items():
        if key not in rules:
            raise InputError(f"{place}: unknown key {quote(key)}; known are {', '.join(rules)}")
        try:
            table[key] = rules[key].read(value)
        except ValueError as expected:
            raise InputError(f"{place}: {key} is {quote(value)}, but must be {expected}") from None
    return table
