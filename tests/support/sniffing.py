"""Captures as sniffers write them, built without the code under test."""

import struct
from zlib import crc32

BARE, RADIOTAP = 105, 127
BEACON = bytes.fromhex("80000000ffffffffffff" + "a0b1c2d3e4f5" * 2 + "0000") + bytes(14)
BODY_AT = 39  # of an 802.11 frame


def frames_of(path):
    """The time and 802.11 frame, without FCS, of each packet that `write_pcap` wrote."""
    data, at, found = path.read_bytes(), 24, []
    while at < len(data):
        seconds, micros, length, _ = struct.unpack_from("<4I", data, at)
        packet = data[at + 16 : at + 16 + length]
        found.append((1_700_000_000 + seconds + micros / 1e6, packet[packet[2] : -4]))
        at += 16 + length
    return found


def with_fcs(frame):
    return frame + struct.pack("<I", crc32(frame))


def radiotap(frame, flags=0):
    """As Linux drivers write it: a second word of presence bits, then an aligned timer."""
    return struct.pack("<BxHII4xQBB", 0, 26, 0x80000007, 0, 0x4040404040404040, flags, 2) + frame


def patched(frame, at, new):
    return frame[:at] + new + frame[at + len(new) :]


def pcap(packets, link_type=BARE, order="<", nano=False):
    magic, ticks = (0xA1B23C4D, 10**9) if nano else (0xA1B2C3D4, 10**6)
    parts = [struct.pack(order + "IHH8xII", magic, 2, 4, 65535, link_type)]
    for time_s, data in packets:
        time = divmod(round(time_s * 1e6) * (ticks // 10**6), ticks)
        parts.append(struct.pack(order + "4I", *time, len(data), len(data)) + data)
    return b"".join(parts)


def pcapng(packets, order="<"):
    """Ethernet on interface 0; the packets take turns on a bare and a radiotap one."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    def packet(interface, ticks, data):
        head = struct.pack(order + "5I", interface, *divmod(ticks, 1 << 32), len(data), len(data))
        return block(6, head + data)

    parts = [
        block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack(order + "HHI", 1, 0, 0)),
        block(1, struct.pack(order + "HHI", BARE, 0, 0)),
        block(1, struct.pack(order + "HHIHHB3x4x", RADIOTAP, 0, 0, 9, 1, 9)),
        packet(0, 0, bytes(60)),
    ]
    for number, (time_s, frame) in enumerate(packets):
        micros = round(time_s * 1e6)
        parts.append(
            packet(2, micros * 1000, radiotap(frame)) if number % 2 else packet(1, micros, frame)
        )
    return b"".join(parts)
