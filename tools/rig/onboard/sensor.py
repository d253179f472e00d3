"""The benchmark's application on a battery node: one reading of 32 bytes in each wake."""

from beliefmesh_node.app_sleeper import SleepingMesh


async def main(mesh: SleepingMesh) -> None:
    await mesh.publish(bytes(32))
    await mesh.sleep(10)
