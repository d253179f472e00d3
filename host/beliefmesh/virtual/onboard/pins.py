"""A virtual board's side of its pipes to the hub, and what the hub told it at the start."""

import json
import os
import select
import sys
import time

import wire

setup = json.loads(os.getenv("BELIEFMESH_BOARD", ""))
inbox = open(setup["inbox"], "rb")  # noqa: SIM115
_outbox = open(setup["outbox"], "wb")  # noqa: SIM115
registers = open(setup["registers"], "r+b")  # noqa: SIM115
_poll = select.poll()
_poll.register(inbox, select.POLLIN)


def report(kind: int, body: bytes = b"", mac: bytes = wire.BROADCAST) -> None:
    _outbox.write(wire.pack(kind, body, mac))


def keep(name: str, value: object) -> None:
    setup[name] = value
    report(wire.KEEP, json.dumps({name: value}).encode())


def wait(timeout_ms: int) -> None:
    """Sleep until the hub says something."""
    _poll.ipoll(timeout_ms)


def kbd_intr(character: int) -> None:
    registers.seek(wire.INTERRUPTIBLE_AT)
    registers.write(b"\1" if character == 3 else b"\0")


def reboot(kind: int, body: bytes = b"") -> None:
    kbd_intr(-1)
    report(kind, body)
    time.sleep(60)  # the hub ends this process
    sys.exit()
