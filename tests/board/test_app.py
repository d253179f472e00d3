"""The application API, between two virtual boards. Each side notes what it saw in its log."""

from collections import Counter
from urllib.parse import unquote

import pytest

from beliefmesh.logs import fields
from beliefmesh_core.frames import MAX_DATA
from tests.support.virtual import Console, connected, eventually, needs_micropython, start_with

pytestmark = needs_micropython

MEMBER = """
import asyncio, sys
from beliefmesh_node.app import MAX_DATA

async def attempt(mesh, what, *arguments):
    try:
        await mesh.send(*arguments)
        mesh.log(what + ": delivered")
    except Exception as problem:
        mesh.log("%s: %s %s" % (what, type(problem).__name__, problem))

async def crash(): raise KeyError("in a task")
async def leave(): sys.exit()

async def main(mesh):
    asyncio.create_task(crash())
    asyncio.create_task(leave())
    while not (mesh.center and mesh.links):
        await mesh.changed()
    mesh.log("held: %s %s %s" % (mesh.center.hex(), mesh.is_center, mesh.center_cost))
    await attempt(mesh, "largest", bytes(MAX_DATA))
    await attempt(mesh, "oversized", bytes(MAX_DATA + 1))
    await attempt(mesh, "number", 5)
    await attempt(mesh, "stranger", b"x", b"abcdef")
    await attempt(mesh, "link", "Küche", mesh.links[0])
    mesh.log("echo: " + (await mesh.receive())[1].decode())
    await asyncio.gather(*[attempt(mesh, "burst", b"b") for _ in range(12)])
    for n in range(50):
        print("chatter", n)
        await asyncio.sleep_ms(3)
    mesh.set_center_cost(0.25)
    while not mesh.is_center:
        await mesh.changed()
    while not mesh.members:
        await mesh.changed()
    mesh.log("promoted: %s %s" % (mesh.members[0].hex(), mesh.center_cost))
    while True:
        await mesh.send(b"until it fails", mesh.members[0])
        await asyncio.sleep_ms(50)
"""
CENTER = """
async def main(mesh):
    async for sender, data in mesh:
        if data == "Küche".encode():
            await mesh.send(data.upper(), sender)
"""


@pytest.fixture(scope="module")
def pair():
    with connected(2) as (boards, connections):
        macs = [board.mac.hex() for board in boards]
        shared = {"cost_scale": 100.0}
        member = {"neighbors": {macs[1]: [9, 10]}, "can_be_center": False}
        start_with(boards[0], shared | member, MEMBER)
        start_with(
            boards[1], shared | {"neighbors": {macs[0]: [9, 10]}, "center_cost": 500}, CENTER
        )
        consoles = [Console(connection) for connection in connections]
        eventually(lambda: consoles[1].text() and "promoted: " in consoles[0].text())
        yield boards, consoles


def notes(console, subject):
    texts = map(unquote, console.fields("note"))
    return [text.partition(": ")[2] for text in texts if text.startswith(subject + ": ")]


def test_messages_travel_both_ways_once(pair):
    boards, (member, center) = pair
    assert notes(member, "held") == [f"{boards[1].mac.hex()} False None"]
    assert notes(member, "largest") == notes(member, "link") == ["delivered"]
    assert notes(member, "echo") == ["KüCHE"]
    arrived = [fields.message(text) for text in center.fields("data")]
    assert arrived[:2] == [(boards[0].mac, bytes(MAX_DATA)), (boards[0].mac, "Küche".encode())]
    assert sum(data == b"b" for _, data in arrived) == notes(member, "burst").count("delivered")


def test_what_cannot_be_sent_is_a_clear_error(pair):
    _, (member, _) = pair
    too_long = f"ValueError a message holds at most {MAX_DATA} bytes, not {MAX_DATA + 1}"
    assert notes(member, "oversized") == [too_long]
    assert notes(member, "number")[0].startswith("TypeError")
    assert notes(member, "stranger")[0].startswith("SendError 616263646566 is not a link")
    assert Counter(notes(member, "burst")) == {
        "delivered": 8,
        "SendError the send queue is full": 4,
    }


def test_a_new_cost_moves_the_role(pair):
    boards, (member, _) = pair
    assert notes(member, "promoted") == [f"{boards[1].mac.hex()} 0.25"]


def test_prints_fall_between_records(pair):
    _, (member, _) = pair
    assert all(f"\nchatter {n}\r\n" in member.text() for n in range(50))
    numbers = [record[1] for record in member.records()]
    assert numbers == list(range(len(numbers)))


def test_exceptions_are_logged_and_the_protocol_goes_on(pair):
    boards, (member, _) = pair
    boards[1].power_off()
    eventually(lambda: len(notes(member, "application error")) == 3)
    *early, failed = notes(member, "application error")
    crashed, left = sorted(early, key=lambda note: "SystemExit" in note)
    assert crashed.endswith("KeyError: in a task")
    assert "SystemExit" in left
    assert failed.endswith("SendError: no receipt came")
    assert 'File "app.py"' in failed
    sent = len(member.fields("tx"))
    eventually(lambda: len(member.fields("tx")) > sent)
    assert len(member.fields("boot")) == 1
    assert member.connection.query("print(1)") == 1
