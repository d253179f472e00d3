"""The options that steer a reader, and the warning for one that a format has no use for."""

from dataclasses import dataclass, fields

from beliefmesh.sites.geometry import DEFAULT_EXPONENT


@dataclass(frozen=True)
class SiteOptions:
    radius: float | None = None
    exponent: float = DEFAULT_EXPONENT
    trace_channel: int | None = None
    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None

    def unused(self, used: set[str], source: str, kind: str) -> list[str]:
        return [
            f"--{option.name.replace('_', '-')} has no effect: {source} is {kind}"
            for option in fields(self)
            if option.name not in used and getattr(self, option.name) != option.default
        ]
