"""Runs on MicroPython: hands a tape's inputs to a station, and prints what that took, as JSON."""

import gc
import json
import sys
import time
from binascii import unhexlify
from hashlib import sha256

from micropython import mem_total  # type: ignore[attr-defined]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FRAMES_BETWEEN_LOOKS = 1000
_MOST_LOOKS = 200

digest = sha256()
unhashed: "list[str]" = []  # hashing the log is the player's work, and is not timed


def log(line: str) -> bool:
    unhashed.append(line)
    return True


def hash_log() -> None:
    while unhashed:
        line = unhashed.pop(0)
        if line.split(" ", 5)[4] not in ("node", "stat"):
            digest.update(line.encode())


def heap() -> int:
    gc.collect()
    return gc.mem_alloc()


def start(module: "Any", line: str) -> "Any":
    values, key, mac, boot, now = json.loads(line)
    settings = module.Settings(values)
    station = module.station_class(settings)(
        settings, unhexlify(key), unhexlify(mac), boot, now, log
    )
    if settings.neighbors:
        settings.neighbors.clear()  # as the board's driver does
    return station


def main(module_name: str, path: str) -> None:
    heaps = [0] * _MOST_LOOKS
    # For frames heard and for updates: how many, their microseconds and their bytes allocated.
    totals = [[0, 0, 0], [0, 0, 0]]
    with open(path) as tape:
        before = heap()
        __import__(module_name)
        code = heap() - before
        station = start(sys.modules[module_name], tape.readline())
        for line in tape:
            hash_log()
            fields = line.split()
            now, sent = int(fields[0]), []
            heard = fields[1:] and (unhexlify(fields[1]), unhexlify(fields[2]), int(fields[3]))
            total = totals[0 if heard else 1]
            allocated, began = mem_total(), time.ticks_us()
            if heard:
                station.receive(now, heard[0], heard[1], heard[2])
            else:
                sent = station.tick(now)
            total[1] += time.ticks_diff(time.ticks_us(), began)
            total[2] += mem_total() - allocated
            total[0] += 1
            hash_log()
            for to, frame in sent:
                digest.update(to + frame)
            if heard and total[0] % _FRAMES_BETWEEN_LOOKS == 0:
                del line, fields, heard  # the player's own
                heaps[min(total[0] // _FRAMES_BETWEEN_LOOKS, _MOST_LOOKS) - 1] = heap() - before
    figures = {
        "digest": digest.digest().hex(),
        "neighbors": len(station.node.table.active),
        "code": code,
        "heaps": [used for used in heaps if used],
        "heard": totals[0],
        "updates": totals[1],
    }
    print(json.dumps(figures))


main(sys.argv[1], sys.argv[2])
