"""Which options each function of the API takes, and with it the command of the same name."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial, wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

from beliefmesh.boards.fleet.settings import FleetSettings
from beliefmesh.energy import EnergyModel
from beliefmesh.errors import InputError
from beliefmesh.options import POSITIVE, Option, OptionGroup, Rule, at_least, option
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S, FaultOptions, Scenario, Task, Weights
from beliefmesh.simulator.hardware import Hardware
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sweeps.options import SweepOptions

DEFAULT_FLEET = Path("fleet.toml")

OptionTable = Mapping[str, Option]
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_iterative = partial(option, panel="Max-product and dual descent")


@dataclass(frozen=True, kw_only=True)
class RecordingOptions(OptionGroup):
    time_limit: float = option(
        DEFAULT_TIME_LIMIT_S,
        "Seconds that the exact solver may take for each task.",
        "S",
        must=at_least(0),
    )
    out: Path | None = option(None, "Keep the run in this folder.", "DIR")
    overwrite: bool = option(False, "Replace an earlier run in the --out folder.")


@dataclass(frozen=True, kw_only=True)
class VerifyOptions(OptionGroup):
    tolerance: float | None = Scenario.same("tolerance", default=None, unset="the run's own")
    time_limit: float = RecordingOptions.same("time_limit")
    network: int | None = option(None, "Which network of a capture.", "ID", unset="the busiest")


@dataclass(frozen=True, kw_only=True)
class BoardOptions(OptionGroup):
    virtual: bool = option(False, "Start a MicroPython process for each node.")
    port: list[str] | None = option(
        None,
        "A serial port or rfc2217://HOST:PORT; repeatable.",
        "P",
        must=Rule(bool, "at least one port"),  # an empty list must not mean every board
        unset="each with a known USB id",
    )
    fleet: Path | None = option(
        None,
        "Take the boards' names and the key from a fleet.",
        "FILE",
        unset="a new key for each run",
    )
    app: Path | None = FleetSettings.same("app")
    replace_main: bool = option(False, "Set aside a main.py that is not beliefmesh's.")


@dataclass(frozen=True, kw_only=True)
class DeployOptions(OptionGroup):
    port: list[str] | None = BoardOptions.same("port")
    fleet: Path = option(DEFAULT_FLEET, "The fleet file.", "FILE")
    replace_main: bool = BoardOptions.same("replace_main")
    new_key: bool = option(False, "Replace the key. Every board must then be deployed.")


@dataclass(frozen=True, kw_only=True)
class CollectOptions(OptionGroup):
    port: list[str] | None = BoardOptions.same("port")
    fleet: Path | None = option(
        None,
        "The fleet file, which says what boards to expect.",
        "FILE",
        unset=f"{DEFAULT_FLEET}, if it exists",
    )
    time_limit: float = RecordingOptions.same("time_limit")


@dataclass(frozen=True, kw_only=True)
class WatchOptions(OptionGroup):
    port: list[str] | None = BoardOptions.same(
        "port", help="A gateway's serial port or rfc2217://HOST:PORT; repeatable."
    )
    fleet: Path | None = CollectOptions.same("fleet")
    mqtt: str | None = option(
        None,
        "Pass readings and statuses on to mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS. "
        "The password is read from BELIEFMESH_MQTT_PASSWORD.",
        "URL",
        unset="no broker",
    )
    mqtt_ca: Path | None = option(
        None, "The certificates to trust for mqtts://.", "FILE", unset="the system's"
    )
    duration: float | None = option(
        None, "Watch for this many seconds.", "S", must=POSITIVE, unset="until Ctrl-C"
    )
    tolerance: float = Scenario.same("tolerance")
    time_limit: float = RecordingOptions.same("time_limit")


@dataclass(frozen=True, kw_only=True)
class SolveOptions(OptionGroup):
    """None leaves a choice to the site or to the method."""

    method: Literal["exact", "lp", "bp", "dual", "smoothed-dual"] = option(
        "exact",
        "exact: the proven optimum. lp: its bound alone. bp: max-product. "
        "dual, smoothed-dual: coordinate descent, for links.",
        "NAME",
    )
    task: Task | None = Scenario.same("task")
    b: int = Scenario.same("b")
    weights: Weights | None = Scenario.same("weights")
    battery: list[str] | None = Scenario.same(
        "battery", help="This node holds no links and is no center; repeatable."
    )
    time_limit: float = option(
        DEFAULT_TIME_LIMIT_S, "Seconds that the method may take for each task.", "S", must=POSITIVE
    )
    tolerance: float | None = VerifyOptions.same(
        "tolerance",
        help="Fail if the gap to the method's own bound is larger.",
        unset="any valid answer passes",
    )
    out: Path | None = option(None, "Keep result.json and instance.json here.", "DIR")
    overwrite: bool = option(False, "Replace those two files.")
    passes: int | None = _iterative(
        None,
        "Most passes over the nodes.",
        "N",
        must=at_least(0),
        unset="bp 300, dual 100, smoothed-dual 2000",
    )
    seed: int = _iterative(0, "Seed of a random order.", "N", must=at_least(0))
    messages: Literal["broadcast", "per-neighbor"] | None = _iterative(
        None, "bp: broadcast or per-neighbor.", "FORM", unset="broadcast"
    )
    schedule: Literal["synchronous", "random"] | None = _iterative(
        None, "bp: synchronous, or one random node at a time.", "ORDER", unset="synchronous"
    )
    damping: float | None = _iterative(
        None,
        "bp: the share of the old message to keep; 0 is undamped.",
        "F",
        must=Rule(lambda share: 0 <= share < 1, "at least 0 and under 1"),
        unset="0.5",
    )
    repair: Literal["full", "minimal"] | None = _iterative(
        None, "bp: minimal only makes the answer valid; full also improves it.", "HOW", unset="full"
    )


def _all_of(*groups: type[OptionGroup]) -> dict[str, Option]:
    return {keyword: each for group in groups for keyword, each in group.options().items()}


def _kept(each: Option) -> Option:
    """An option that, when it is left out, stays as the fleet file has it."""
    first = "off" if each.default is False else each.unset or each.default
    unset = first and f"at first {first}"
    panel = f"{'Site, kept' if each.panel == 'Site' else 'Kept'} in the fleet file"
    return replace(each, default=None, kind=each.kind | None, unset=unset, panel=panel)


def _as_the_run(each: Option) -> Option:
    unset = f"the run's own, or {each.default:g}"
    return replace(each, default=None, kind=each.kind | None, unset=unset)


def only(options: OptionTable, *keywords: str) -> dict[str, Option]:
    return {keyword: options[keyword] for keyword in keywords}


LOAD_SITE = _all_of(SiteOptions) | only(Scenario.options(), "weights")
SIMULATE = _all_of(SiteOptions, Scenario, FaultOptions, Hardware, RecordingOptions, EnergyModel)
del SIMULATE["tx_power"]  # a simulated radio's strength comes from the site
START_SIMULATION = {
    k: each for k, each in SIMULATE.items() if k != "time_limit" and k not in EnergyModel.options()
}
VARIABLE = {k: each for k, each in SIMULATE.items() if k not in ("out", "overwrite")}
SWEEP = _all_of(SweepOptions) | VARIABLE
RUN = _all_of(BoardOptions, SiteOptions, Scenario, FaultOptions, RecordingOptions, EnergyModel)
del RUN["publish_every"]  # on a board, that is the application's job
VERIFY = _all_of(VerifyOptions) | {k: _as_the_run(o) for k, o in EnergyModel.options().items()}
COLLECT = _all_of(CollectOptions, EnergyModel)
WATCH = _all_of(WatchOptions, EnergyModel)
KEPT = {k: _kept(each) for k, each in _all_of(FleetSettings, SiteOptions).items()}
DEPLOY = _all_of(DeployOptions) | KEPT
# Taken and not shown, so that one set of options serves `simulate` and `solve` alike.
RADIO_ONLY = {
    k: replace(SIMULATE[k], help="") for k in ("channel", "loss", "burst", "jam", "duration")
}
SOLVE = _all_of(SolveOptions, SiteOptions, FaultOptions) | RADIO_ONLY


def checked(options: OptionTable, given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each of the options: the given one, or else its default."""
    for keyword in (keyword for keyword in given if keyword not in options):
        near = get_close_matches(keyword, options, n=1)
        hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(options)}"
        raise InputError(f"{keyword}: there is no such option; {hint}")
    return {key: each.check(given.get(key, each.default)) for key, each in options.items()}


def signature(function: Callable[..., Any], options: OptionTable) -> inspect.Signature:
    """The function's signature, with its `**options` spelled out."""
    own = inspect.signature(function)
    keyword_only = inspect.Parameter.KEYWORD_ONLY
    spelled = [
        inspect.Parameter(keyword, keyword_only, default=each.default, annotation=each.kind)
        for keyword, each in options.items()
    ]
    return own.replace(parameters=[*list(own.parameters.values())[:-1], *spelled])


def takes(
    options: OptionTable,
) -> Callable[[Callable[Arguments, Outcome]], Callable[Arguments, Outcome]]:
    """Fill a function's `**options` with checked values, and let `help()` list them."""

    def decorate(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
        own = list(inspect.signature(function).parameters)[:-1]

        @wraps(function)
        def call(*arguments: Any, **given: Any) -> Any:
            named = {name: given.pop(name) for name in own if name in given}
            try:
                return function(*arguments, **named, **checked(options, given))
            except OSError as problem:
                raise InputError.of(problem) from problem

        vars(call)["__signature__"] = signature(function, options)
        return call

    return decorate


def as_path(value: Any, what: str) -> Path:
    try:
        return Path(Option(kind=Path).read(value))
    except ValueError:
        raise InputError(f"{value!r:.60} is not the path of {what}") from None
