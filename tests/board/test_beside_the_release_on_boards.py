"""Boards on the released firmware and on today's form one network, as their logs show it.

Only outcomes are asserted, never frames, so the protocol may change under this test.
"""

import pytest

import beliefmesh
from beliefmesh.logs import fields
from beliefmesh.plan import make_plan
from beliefmesh.runs import RunWriter
from beliefmesh.scenario import Scenario
from beliefmesh.simulator.channel import Channel
from beliefmesh.virtual import BoardSpec
from tests.support import released
from tests.support.networks import radio_site
from tests.support.virtual import (
    Console,
    connected,
    eventually,
    needs_micropython,
    on_flash,
    start_with,
)

pytestmark = needs_micropython

# With b = 2 each triangle closes, and only a bridge from 2 to 3 can join them.
TRIANGLES = {(0, 1): -50, (0, 2): -52, (1, 2): -54, (3, 4): -51, (3, 5): -53, (4, 5): -55}
BRIDGE = (2, 3)
RELEASED = {0, 2, 4}
GREETER = """
import asyncio
from beliefmesh_node.app import SendError

async def main(mesh):
    greeted = []
    while True:
        for mac in mesh.links + mesh.bridges:
            try:
                if mac not in greeted:
                    await mesh.send("from " + mesh.name, mac)
                    greeted.append(mac)
                    mesh.log("greeted " + mac.hex())
            except SendError:
                pass
        await asyncio.sleep_ms(200)
"""


def partners(node):
    return {a + b - node for a, b in (*TRIANGLES, BRIDGE) if node in (a, b)}


class Network:
    def __init__(self, plan, consoles):
        self.plan, self.consoles = plan, consoles

    def held(self, node):
        return fields.hold(["- - - -", *self.consoles[node].fields("hold")][-1])

    def has_formed(self):
        holds = [self.held(node) for node in range(len(self.consoles))]
        by_mac = dict(zip(self.plan.macs, holds, strict=True))
        return all(
            {*hold.links, *hold.bridges} == {self.plan.macs[other] for other in partners(node)}
            and hold.center
            and (hold.center == mac or mac in by_mac[hold.center].members)
            for node, (mac, hold) in enumerate(by_mac.items())
        )

    def has_greeted(self):
        return all(
            f"greeted {self.plan.macs[other].hex()}" in console.fields("note")
            for node, console in enumerate(self.consoles)
            for other in partners(node)
        )


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """The boards' logs, and the run folder that `collect` would make of them."""
    site = radio_site(6, TRIANGLES | {BRIDGE: -80})
    plan = make_plan(site, Scenario(b=2, connect=True, app=True))
    specs = [BoardSpec(mac=mac) for mac in plan.macs]
    folder = tmp_path_factory.mktemp("mixed")
    with connected(specs, channel=Channel(plan)) as (boards, connections):
        for node, board in enumerate(boards):
            settings, firmware = plan.settings(node, plan.macs, plan.network), None
            if node in RELEASED:
                settings, firmware = released.known_settings(settings), released.firmware_files()
            start_with(board, settings, GREETER, firmware)
        linked = [on_flash(board, "/lib/beliefmesh_node/board/radio.mpy") for board in boards]
        assert len({path.read_bytes() for path in linked}) == 2
        network = Network(plan, [Console(connection) for connection in connections])
        eventually(lambda: network.has_formed() and network.has_greeted())
        # It must also stay so, for the five seconds between two `stat` records.
        quiet = len(network.consoles[0].fields("stat")) + 2
        eventually(
            lambda: network.has_formed() and len(network.consoles[0].fields("stat")) >= quiet
        )
        for console in network.consoles:
            console.connection.send(b"\x03")
        writer = RunWriter(folder, None, plan.macs, "virtual", names=plan.names)
        for name, console in zip(plan.names, network.consoles, strict=True):
            console.wait_for_stop()
            writer.log_path(name).write_bytes(console.text().encode("latin-1"))
        writer.finish()
        yield network, folder


def test_the_network_is_valid_optimal_and_in_one_piece(mixed):
    network, folder = mixed
    result = beliefmesh.verify(folder)
    assert (result.verdict, result.problems) == ("pass", [])
    assert {tuple(sorted(map(int, pair))) for pair in result.links.edges} == set(TRIANGLES)
    assert result.links.gap == pytest.approx(0, abs=1e-9)
    assert [network.held(node).bridges for node in BRIDGE] == [
        (network.plan.macs[node],) for node in BRIDGE[::-1]
    ]
    assert [len(console.fields("boot")) for console in network.consoles] == [1] * 6


def test_messages_cross_each_link_and_the_bridge_both_ways(mixed):
    network, _ = mixed
    for node, console in enumerate(network.consoles):
        arrived = set(map(fields.message, console.fields("data")))
        assert arrived >= {(network.plan.macs[n], b"from %d" % n) for n in partners(node)}
