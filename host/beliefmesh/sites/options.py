"""The options that steer a reader, and the warning for one that a format has no use for."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from beliefmesh.options import OptionGroup, Rule, option
from beliefmesh.sites.limits import MAX_MAGNITUDE

DEFAULT_EXPONENT = 2.0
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

    def unused(self, used: set[str], source: str, kind: str) -> list[str]:
        return [
            f"{each.flag} has no effect: {source} is {kind}"
            for each in self.changed()
            if each.name not in used
        ]
