"""Measures installs, logging and the application's readings on virtual boards at 115,200 baud.

The boards run in real time, so the figures hold only while nothing else wants the processor.
"""

import argparse
import csv
import math
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import beliefmesh
from beliefmesh.boards.fleet.network_key import new_key
from beliefmesh.boards.images.firmware import BYTECODE, firmware_files
from beliefmesh.boards.install import Job, install
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.parallel import attempt_all, require_all
from beliefmesh.runs import Run, open_run
from beliefmesh.sites import load_site
from beliefmesh.sites.geometry import site_from_positions
from beliefmesh.sites.site import Site
from beliefmesh.verdict import verify_run
from beliefmesh.virtual import VirtualBoards
from tools.bench.trials import dataset

DURATION_S = 65.0
KILL_S = 15.0
# Numbers its readings, and notes how each send ended.
COUNTING_APP = b"""
import asyncio
from beliefmesh_node.app import SendError

async def send(mesh, number):
    try:
        await mesh.send(str(number))
        mesh.log("delivered %d" % number)
    except SendError:
        mesh.log("failed %d" % number)

async def read(mesh):
    async for _ in mesh:
        pass

async def main(mesh):
    asyncio.create_task(read(mesh))
    while mesh.center is None:
        await mesh.changed()
    for number in range(1000000):
        asyncio.create_task(send(mesh, number))
        await asyncio.sleep(1)
"""


def install_seconds(count: int) -> float:
    def deploy(port: str) -> None:
        with Connection(port) as board:
            install(Job(board, board.identify(), {"name": port}, new_key()))

    with VirtualBoards(count) as boards:
        started = time.monotonic()
        require_all(attempt_all(deploy, boards.ports))
        return time.monotonic() - started


def run(stack: ExitStack, site: Site, **options: Any) -> tuple[Run, Path]:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    beliefmesh.run(site, virtual=True, out=folder, **options)
    return open_run(folder), folder


def logging(stack: ExitStack) -> None:
    ring = [(math.cos(n) * (1 + n / 20), math.sin(n)) for n in range(13)]
    site = site_from_positions("ring", [f"n{n}" for n in range(13)], ring, radius=9)
    for weights in ("given", "measured"):
        done, _ = run(stack, site, weights=weights, duration=35)
        dropped = sum(history.counters()["unlogged"] for history in done.histories.values())
        gaps = sum(len(history.gaps()) for history in done.histories.values())
        print(f"12 neighbors, {weights} weights: {dropped} records dropped, {gaps} gaps")


def fates(done: Run, folder: Path) -> list[tuple[str, float, str | None, list[float]]]:
    """Each reading's sender, when it was sent, what the sender was told, and its arrivals."""
    arrivals: dict[tuple[str, str], list[float]] = {}
    with (folder / "readings.csv").open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            arrivals.setdefault((row["sender"], row["text"]), []).append(float(row["time_s"]))
    readings = []
    for name, history in done.histories.items():
        told = {text.split()[1]: text.split()[0] for _, text in history.notes()}
        for record in done.records(name, {"send"}):
            number = record.value[1].decode()
            readings.append((name, record.at_s, told.get(number), arrivals.get((name, number), [])))
    return readings


def readings(stack: ExitStack, site: Site) -> None:
    app = Path(stack.enter_context(tempfile.TemporaryDirectory()), "counting.py")
    app.write_bytes(COUNTING_APP)
    done, folder = run(stack, site, loss=0.1, duration=DURATION_S, app=app)
    sent = [arrived for _, at_s, _, arrived in fates(done, folder) if at_s < DURATION_S - 2]
    twice = sum(len(arrived) > 1 for arrived in sent)
    print(f"readings: {sum(map(bool, sent)):,} of {len(sent):,} arrived, {twice} twice")

    centers = verify_run(done).centers
    assert centers and centers.assignment
    victim = Counter(filter(None, centers.assignment.values())).most_common(1)[0][0]
    done, folder = run(stack, site, loss=0.1, duration=35, app=app, kill=f"{victim}@{KILL_S}")
    hold = done.histories[victim].hold_at(KILL_S - 0.1)
    members = {done.name_of(mac) for mac in hold.members} if hold else set()
    if not members:
        raise SystemExit(f"{victim} was no center by {KILL_S:g} s; are two cores idle?")
    theirs = [fate for fate in fates(done, folder) if fate[0] in members and KILL_S < fate[1] < 30]
    again_s = max(
        min((at[0] for name, _, _, at in theirs if name == member and at), default=math.inf)
        for member in members
    )
    failed = sum(told == "failed" for _, _, told, _ in theirs)
    unaccounted = sum(not arrived and told != "failed" for _, _, told, arrived in theirs)
    print(
        f"a center of {len(members)} dies: all deliver again after {again_s - KILL_S:.1f} s; "
        f"{failed} readings reported as failed, {unaccounted} lost unreported"
    )


def main(arguments: Sequence[str] | None = None) -> None:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    intel_lab = load_site(dataset("intel-lab.txt"), radius=9.9)
    size = sum(map(len, firmware_files(BYTECODE).values()))
    one, sixteen = install_seconds(1), install_seconds(16)
    print(f"install of {size:,} bytes: {one:.1f} s on 1 board, {sixteen:.1f} s on 16")
    with ExitStack() as stack:
        logging(stack)
        readings(stack, intel_lab)


if __name__ == "__main__":
    main()
