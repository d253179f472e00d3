"""The options that steer a reader, and the warning for one that a format has no use for."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from beliefmesh.options import OptionGroup, Rule, option
from beliefmesh.sites.limits import MAX_MAGNITUDE
from beliefmesh.sites.roles import Chosen, parse_choices

DEFAULT_EXPONENT = 2.0
_USED_BY_EVERY_FILE = {"column", "skip_incomplete"}
MAGNITUDE = Rule(
    lambda value: 0 <= value <= MAX_MAGNITUDE, f"a finite number from 0 to {MAX_MAGNITUDE:g}"
)

_option = partial(option, panel="Site")


@dataclass(frozen=True)
class SiteOptions(OptionGroup):
    radius: float | None = _option(
        None,
        "Radio range, for a site of positions.",
        "R",
        must=MAGNITUDE,
        unset="one that connects the site",
    )
    exponent: float = _option(
        DEFAULT_EXPONENT, "A link of length d weighs d^-P and costs d^P.", "P", must=MAGNITUDE
    )
    trace_channel: int | None = _option(
        None, "Which channel of a trace to use.", "N", unset="its first"
    )
    encoding: str | None = _option(None, "The site file's encoding, such as cp1252.", "NAME")
    sheet: str | None = _option(None, "Which sheet of a workbook to read.", "NAME")
    decimal: Literal["point", "comma"] | None = _option(
        None, "The site file's decimal mark, where it is unclear."
    )
    column: list[str] | None = _option(
        None, "Which column or field holds x, lat, name, weight, rssi and so on.", "ROLE=NAME"
    )
    skip_incomplete: bool = _option(False, "Leave out rows that lack a needed value.")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "column", self.column or None)
        parse_choices(self.column or ())

    @property
    def chosen(self) -> Chosen:
        return parse_choices(self.column or ())

    def unused(self, used: set[str], source: str, kind: str) -> list[str]:
        """A warning for each given option that is not `used`. Only a run uses none at all."""
        used = used and used | _USED_BY_EVERY_FILE
        return [
            f"{each.flag} has no effect: {source} is {kind}"
            for each in self.changed()
            if each.name not in used
        ]
