"""Each sensor on a battery publishes every five minutes, and at once when its rain gauge tips."""

import asyncio
import random

import esp32
import machine

from beliefmesh_node.app import Mesh, SendError

EVERY_S = 300
GAUGE = machine.Pin(4, machine.Pin.IN, machine.Pin.PULL_UP)  # closes to ground; add a pull-up


def read_moisture() -> float:
    return 30 + 10 * random.random()  # put your sensor here


async def arm_gauge() -> None:
    """A closed contact would end the sleep at once, so one that is stuck is left unarmed."""
    for _ in range(20):
        if GAUGE.value():
            if hasattr(esp32, "wake_on_ext0"):  # a C3 or C6 has wake_on_gpio or wake_on_ext1
                esp32.wake_on_ext0(GAUGE, esp32.WAKEUP_ALL_LOW)
            return
        await asyncio.sleep_ms(50)


async def main(mesh: Mesh) -> None:
    if not mesh.on_battery:
        return  # the powered boards keep the sensors' places and carry their readings by themselves
    # This runs from the top at each wake, and only `mesh.memory` is left of the last one.
    tips = int.from_bytes(mesh.memory, "big") + (machine.wake_reason() == machine.PIN_WAKE)
    mesh.memory = tips.to_bytes(4, "big")
    try:
        await mesh.publish("moisture=%.1f tips=%d" % (read_moisture(), tips))
    except SendError as problem:
        mesh.log("a reading was lost: %s" % problem)  # the next has the whole count again
    await arm_gauge()
    await mesh.sleep(EVERY_S)
