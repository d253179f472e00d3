"""The options that a fleet file keeps for all of its boards."""

from dataclasses import dataclass
from typing import Literal

from beliefmesh.options import OptionGroup, option
from beliefmesh.scenario import LogLevel, Scenario, Task, Weights


@dataclass(frozen=True)
class FleetSettings(OptionGroup):
    """None leaves a choice to the site."""

    task: Task | None = Scenario.same("task")
    b: int = Scenario.same("b")
    weights: Weights | None = Scenario.same("weights", unset="given if the site has numbers")
    connect: bool = Scenario.same("connect")
    channel: int = Scenario.same("channel")
    log: LogLevel = Scenario.same("log", default="sparse")
    log_to: Literal["flash", "serial"] = option("flash", "Where to log.")
    app: str | None = option(None, "An application to run on each board.", "FILE", unset="none")
    tx_power: float | None = Scenario.same("tx_power")
    gateway: list[str] | None = Scenario.same(
        "gateway", help="Add a node that readings are carried to; repeatable. Implies --connect."
    )
    battery: list[str] | None = Scenario.same("battery", help="Add a node that sleeps; repeatable.")
