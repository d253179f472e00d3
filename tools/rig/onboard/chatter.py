"""The benchmark's application: the longest messages to each link in turn, and longest readings."""

import asyncio

from beliefmesh_node.app import MAX_DATA, MAX_READING, Mesh, SendError


async def listen(mesh: Mesh) -> None:
    async for _ in mesh:
        pass


async def talk(mesh: Mesh) -> None:
    while True:
        for to in (None,) + mesh.links:
            try:
                await mesh.send(bytes(MAX_DATA), to)
            except SendError:
                pass
            await asyncio.sleep(1)


async def publish(mesh: Mesh) -> None:
    while True:
        try:
            await mesh.publish(bytes(MAX_READING))
        except SendError:
            pass
        await asyncio.sleep(1)


async def main(mesh: Mesh) -> None:
    await asyncio.gather(listen(mesh), talk(mesh), publish(mesh))
