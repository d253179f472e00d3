"""A center's battery drains, so it raises its cost until a neighbor takes over and it can rest."""

import asyncio

from beliefmesh_node.app import Mesh

# A made-up solar battery that works in seconds. On a board, read its voltage with machine.ADC.
CENTER_DRAIN = 12  # percent a second
MEMBER_GAIN = 6
RESERVE = 30
STEP = 20  # each new cost wakes the neighbors, so small changes are kept quiet


async def main(mesh: Mesh) -> None:
    while mesh.center is None:
        await mesh.changed()
    full_cost = mesh.center_cost
    if full_cost is None:
        return  # this node may not be a center
    charge = announced = 100
    while True:
        await asyncio.sleep(1)
        charge += -CENTER_DRAIN if mesh.is_center else MEMBER_GAIN
        charge = max(0, min(charge, 100))
        if abs(charge - announced) >= STEP:
            announced = charge
            mesh.set_center_cost(full_cost * 100 / charge if charge > RESERVE else None)
