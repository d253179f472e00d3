"""A center's battery drains fastest, so it raises its cost until a neighbor takes over."""

import asyncio

from beliefmesh_node.app import Mesh

# A made-up battery that empties in seconds. On a board, read its voltage with machine.ADC.
CENTER_DRAIN = 12  # percent a second
MEMBER_DRAIN = 0.1
RESERVE = 20


async def main(mesh: Mesh) -> None:
    while mesh.center is None:
        await mesh.changed()
    full_cost = mesh.center_cost
    if full_cost is None:
        return  # this node may not be a center
    charge = announced = 100.0
    while charge > RESERVE:
        await asyncio.sleep(1)
        charge -= CENTER_DRAIN if mesh.is_center else MEMBER_DRAIN
        if announced - charge >= 20:  # each new cost wakes the neighbors, so go in steps
            announced = charge
            mesh.set_center_cost(full_cost * 100 / charge)
    mesh.log("battery low: no longer a center")
    mesh.set_center_cost(None)
