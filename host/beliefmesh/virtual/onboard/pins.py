"""A virtual board's side of its pipes to the hub, and what the hub told it at the start."""

import json
import select
import sys
import time

import wire

setup = json.loads(sys.argv.pop())
inbox = open(setup["inbox"], "rb")  # noqa: SIM115
_outbox = open(setup["outbox"], "wb")  # noqa: SIM115
_poll = select.poll()
_poll.register(inbox, select.POLLIN)
_interruptible = False


def report(kind: int, body: bytes = b"", mac: bytes = wire.BROADCAST) -> None:
    _outbox.write(wire.pack(kind, body, mac))


def keep(name: str, value: object) -> None:
    setup[name] = value
    report(wire.KEEP, json.dumps({name: value}).encode())


def wait(timeout_ms: int) -> None:
    """Sleep until the hub says something."""
    _poll.ipoll(timeout_ms)


def kbd_intr(character: int) -> None:
    global _interruptible
    if _interruptible != (character == 3):
        _interruptible = character == 3
        report(wire.INTERRUPTIBLE, bytes([_interruptible]))


def reboot(kind: int, raw: bool = False) -> None:
    kbd_intr(-1)
    report(kind, bytes([raw]))
    time.sleep(60)  # the hub ends this process
    sys.exit()
