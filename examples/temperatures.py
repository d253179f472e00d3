"""Each node sends a temperature a second to its center, and each center logs the average."""

import asyncio
import random

from beliefmesh_node.app import Mesh, SendError


def read_temperature() -> float:
    return 20 + 2 * random.random()  # put your sensor here


async def report(mesh: Mesh) -> None:
    while True:
        try:
            await mesh.send("%.2f" % read_temperature())
        except SendError as problem:
            mesh.log("a reading was lost: %s" % problem)
        await asyncio.sleep(1)


async def collect(mesh: Mesh, latest: "dict[bytes, float]") -> None:
    async for sender, data in mesh:
        latest[sender] = float(data.decode())


async def average(mesh: Mesh, latest: "dict[bytes, float]") -> None:
    while True:
        await asyncio.sleep(3)
        if latest:
            mesh.log("average %.2f of %d nodes" % (sum(latest.values()) / len(latest), len(latest)))
            latest.clear()


async def main(mesh: Mesh) -> None:
    latest: dict[bytes, float] = {}
    await asyncio.gather(report(mesh), collect(mesh, latest), average(mesh, latest))
