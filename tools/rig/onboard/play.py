"""Runs on MicroPython: hands a tape's inputs to a station, and prints what came of it, as JSON."""

import gc
import json
import sys
from binascii import unhexlify
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FRAMES_BETWEEN_LOOKS = 1000
_MOST_LOOKS = 200

digest = sha256()


def log(line: str) -> bool:
    if line.split(" ", 5)[4] not in ("node", "stat"):
        digest.update(line.encode())
    return True


def heap() -> int:
    gc.collect()
    return gc.mem_alloc()


def start(module: "Any", line: str) -> "Any":
    values, key, mac, boot, now = json.loads(line)
    settings = module.Settings(values)
    kind = module.station_class(settings)
    return kind(settings, unhexlify(key), unhexlify(mac), boot, now, log)


def main(module_name: str, path: str) -> None:
    heaps = [0] * _MOST_LOOKS
    heard = 0
    with open(path) as tape:
        before = heap()
        __import__(module_name)
        station = start(sys.modules[module_name], tape.readline())
        for line in tape:
            fields = line.split()
            now = int(fields[0])
            if len(fields) == 1:
                for to, frame in station.tick(now):
                    digest.update(to + frame)
            elif fields[1] == "write_due":
                station.journal.write_due(now)
            elif fields[1] == "begin":
                station.uplink.begin(now, unhexlify(fields[2]))
            elif fields[1] == "publish":
                station.uplink.publish(now, unhexlify(fields[2]))
            elif fields[1] == "pace":
                station.set_pace(now, int(fields[2]))
            else:
                # A bytearray, as ESP-NOW gives it.
                frame = bytearray(unhexlify(fields[2]))
                station.receive(now, unhexlify(fields[1]), frame, int(fields[3]))
                heard += 1
                if heard % _FRAMES_BETWEEN_LOOKS == 0:
                    del line, fields, frame  # the player's own
                    heaps[min(heard // _FRAMES_BETWEEN_LOOKS, _MOST_LOOKS) - 1] = heap() - before
    figures = {"digest": digest.digest().hex(), "heard": heard}
    print(json.dumps(dict(figures, heaps=[used for used in heaps if used])))


main(sys.argv[1], sys.argv[2])
