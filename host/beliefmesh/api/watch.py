"""`beliefmesh.watch`."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any

from beliefmesh import feedback
from beliefmesh.api.deploy import fleet_site
from beliefmesh.api.load_site import AnyPath
from beliefmesh.api.options import DEFAULT_FLEET, WATCH, WatchOptions, as_path, takes
from beliefmesh.api.watch_judge import Assessor
from beliefmesh.api.watch_loop import Watching
from beliefmesh.boards.fleet.file import Fleet, load_fleet
from beliefmesh.boards.fleet.plan import plan_fleet
from beliefmesh.boards.gateways import Gateway, Lines, NoGateway, open_gateways
from beliefmesh.boards.serial import discovery, interrupts
from beliefmesh.boards.serial.parallel import raise_any
from beliefmesh.energy import EnergyModel
from beliefmesh.errors import InputError
from beliefmesh.gateway.broker import Broker
from beliefmesh.gateway.broker_address import broker_address
from beliefmesh.gateway.store import Store
from beliefmesh.gateway.watcher import Watcher, check_watch_folder
from beliefmesh.result import Result
from beliefmesh.runs import layout
from beliefmesh.sites.site import Site


@takes(WATCH)
def watch(out: AnyPath, **options: Any) -> Result:
    """Keep the readings and statuses that reach the gateways, and judge the site as they come.

    It ends after `duration`, or at Ctrl-C, and returns the verdict on that moment.
    """
    request, folder = WatchOptions.of(options), as_path(out, "a run folder")
    if request.mqtt is None and request.mqtt_ca:
        raise InputError("--mqtt-ca goes with --mqtt")
    address = None if request.mqtt is None else broker_address(request.mqtt, request.mqtt_ca)
    fleet_path = request.fleet or (DEFAULT_FLEET if DEFAULT_FLEET.exists() else None)
    fleet = load_fleet(fleet_path) if fleet_path else None
    members = fleet.boards if fleet else {}
    known = {mac: member.name for mac, member in members.items() if member.deployed}
    site = _site_of(fleet)
    check_watch_folder(folder)
    with ExitStack() as stack:
        store = None
        if (folder / layout.STORE).exists():
            store = stack.enter_context(closing(Store(folder / layout.STORE)))
        lines = stack.enter_context(closing(_connect(request.port, store)))
        network = _network(lines.gateways, fleet, store)
        folder.mkdir(parents=True, exist_ok=True)
        store = store or stack.enter_context(closing(Store(folder / layout.STORE)))
        store.set("ports", {each.port: (each.mac.hex(), each.name) for each in lines.gateways})
        watcher = Watcher(store, known, broker=address is not None)
        broker = None
        if address:
            broker = stack.enter_context(closing(Broker(address, network, store)))
        assessor = Assessor(
            folder, site, request.tolerance, request.time_limit, EnergyModel.of(options)
        )
        watching = Watching(watcher, lines, broker, assessor)
        with interrupts.deferred() as stop, feedback.live_line() as show:
            watching.follow(request.duration or math.inf, stop, show)
            stop.clear()  # that is how a watch ends, and no error
        with interrupts.as_ctrl_c():
            result = watching.conclude()
    feedback.note(f"report: {folder / layout.REPORT}")
    return result


def _site_of(fleet: Fleet | None) -> Site | None:
    """Readings are worth keeping without it."""
    try:
        return plan_fleet(fleet, fleet_site(fleet)).site if fleet and fleet.site else None
    except InputError as problem:
        feedback.warn(f"{problem}. Going on without the site.")
        return None


def _connect(named: Sequence[str] | None, store: Store | None) -> Lines:
    """One gateway that is down must not keep a watch from carrying on with the others."""
    gateways, faults = open_gateways(discovery.choose_ports(named))
    earlier = store.get("ports", {}) if store and gateways else {}
    absent = {
        bytes.fromhex(mac): (name, port)
        for port, (mac, name) in earlier.items()
        if (port in faults or not named) and not isinstance(faults.get(port), NoGateway)
        if all(each.mac.hex() != mac for each in gateways)
    }
    lines = Lines(gateways, absent, discovery.known_ports)
    awaited = {port for _, port in absent.values()}
    try:
        if named or not gateways:
            raise_any([fault for port, fault in faults.items() if port not in awaited])
    except InputError:
        lines.close()
        raise
    for fault in faults.values():
        feedback.warn(f"{str(fault).rstrip('.')}. Going on without it.")
    return lines


def _network(gateways: Sequence[Gateway], fleet: Fleet | None, store: Store | None) -> int:
    """The id of the one network that all belong to."""
    owners = {} if fleet is None else {f"{fleet.path} is": fleet.network}
    if store and (earlier := store.get("settings")):
        owners[f"{store.path.parent} is a watch"] = earlier.get("network", 0)
    for gateway in gateways:
        if gateway.board and gateway.greeting:
            label, network = gateway.board.label, int(gateway.greeting.settings.get("network", 0))
            if fleet and gateway.mac not in fleet.boards:
                raise InputError(
                    f"{label}: {gateway.mac.hex(':')} is not in {fleet.path}. "
                    "Name its own fleet with --fleet."
                )
            for owner, other in owners.items():
                if other != network:
                    raise InputError(f"{label} is of network {network}, but {owner} of {other}")
            owners[f"{label} is"] = network
    return owners.popitem()[1]
