"""Members send temperatures to their center, which fuses them and publishes one reading."""

import asyncio
import json
import random

from beliefmesh_node.app import Mesh, SendError

SAMPLE_S = 1
FUSE_S = 3


def read_temperature() -> float:
    return 20 + 2 * random.random()  # put your sensor here


def fused(values: "list[float]") -> str:
    """The median, which one broken sensor cannot drag away, and the range."""
    values = sorted(values)
    median = (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
    return json.dumps(
        {"nodes": len(values), "median": round(median, 2), "low": values[0], "high": values[-1]}
    )


async def sample(mesh: Mesh) -> None:
    while True:
        try:
            await mesh.send("%.2f" % read_temperature())  # a center sends to itself
        except SendError as problem:
            mesh.log("a sample was lost: %s" % problem)
        await asyncio.sleep(SAMPLE_S)


async def collect(mesh: Mesh, latest: "dict[bytes, float]") -> None:
    async for sender, data in mesh:
        latest[sender] = float(data.decode())


async def publish(mesh: Mesh, latest: "dict[bytes, float]") -> None:
    while True:
        await asyncio.sleep(FUSE_S)
        if latest:
            reading = fused(list(latest.values()))
            latest.clear()
            try:
                await mesh.publish(reading)
            except SendError as problem:
                mesh.log("a reading was not taken: %s" % problem)


async def main(mesh: Mesh) -> None:
    latest: dict[bytes, float] = {}
    await asyncio.gather(sample(mesh), collect(mesh, latest), publish(mesh, latest))
