"""A gateway's serial line and `mesh.publish`, on two virtual boards."""

from urllib.parse import unquote

import pytest

from beliefmesh.logs import packets
from beliefmesh_core.packets import LINK, MAX_READING, PARENT, READING
from tests.support.virtual import Console, connected, eventually, needs_micropython, start_with

pytestmark = needs_micropython

SENSOR = """
from beliefmesh_node.app import MAX_READING

async def main(mesh):
    mesh.log("hops: %s" % mesh.hops)
    for attempt in (lambda: mesh.publish(bytes(MAX_READING + 1)), lambda: mesh.sleep(0)):
        try:
            await attempt()
        except ValueError as problem:
            mesh.log(str(problem))
    await mesh.publish(bytes(MAX_READING))
    mesh.log("hops: %s" % mesh.hops)
    for number in range(30):
        await mesh.publish("reading %d" % number)
        await mesh.sleep(0.01)
"""


@pytest.mark.parametrize("log_to", ["serial", "flash"])
def test_a_gateway_holds_each_packet_until_its_host_confirms_it(log_to):
    with connected(2) as (boards, connections):
        macs = [board.mac.hex() for board in boards]
        gateway = {"neighbors": {macs[1]: [9, 10]}, "gateway": True, "log_to": log_to}
        start_with(boards[0], gateway | {"routing": True, "name": "gate"})
        sensor = {"neighbors": {macs[0]: [9, 10]}, "routing": True, "name": "Küche"}
        start_with(boards[1], sensor, SENSOR)
        host, other = map(Console, connections)
        confirmed = set()

        def lines():
            other.text()
            return [*filter(None, map(packets.read_line, host.text().encode().split(b"\n")))]

        def offers():
            return [line for line in lines() if isinstance(line, packets.Offer)]

        def readings():
            return [offer.packet for offer in offers() if offer.packet.kind == READING]

        def confirm_all():
            for key in {offer.key for offer in offers()} - confirmed:
                connections[0].send(packets.confirmation(key))
                confirmed.add(key)
            return len({reading.number for reading in readings()}) == 31

        def statuses():
            confirm_all()
            others = (offer.packet for offer in offers() if offer.packet.kind != READING)
            return [packets.read_status(p.data) for p in others if p.origin == boards[1].mac]

        eventually(lambda: [reading.number for reading in readings()].count(1) == 2)
        assert max(reading.number for reading in readings()) < 31
        eventually(confirm_all)
        by_number = {reading.number: reading.data for reading in readings()}
        expected = [bytes(MAX_READING), *(b"reading %d" % number for number in range(30))]
        assert [by_number[number] for number in range(1, 32)] == expected
        assert {(reading.origin, reading.hops) for reading in readings()} == {(boards[1].mac, 1)}

        connections[0].send(packets.ROLL_CALL)
        status = eventually(lambda: [s for s in statuses() if s.published == 31])[0]
        assert (status.name, status.hops, status.refused) == ("Küche", 1, 0)
        assert status.free_heap > 10_000
        assert status.neighbors[0].marks & (LINK | PARENT) == LINK | PARENT
        assert status.neighbors[0][2:] == (9, 10)
        assert "gate" in unquote(lines()[0].identity)
        assert list(map(unquote, other.fields("note"))) == [
            "hops: None",
            "a reading holds at most 200 bytes, not 201",
            "a sleep lasts over 0 and at most 86400 s, not 0",
            "hops: 1",
        ]
        logged = [record[1] for record in host.records()]
        assert logged == list(range(len(logged))), "a packet broke into a record"
        assert bool(logged) == (log_to == "serial")
