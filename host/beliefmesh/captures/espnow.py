"""ESP-NOW in an 802.11 action frame, as the ESP-IDF Programming Guide lays it out.

MAC header 24 | category 127 | OUI | random 4 | element 221 | length | OUI | type 4 | version
| body | FCS 4
"""

import struct
from typing import NamedTuple
from zlib import crc32

from beliefmesh_core.frames import BROADCAST

BARE, RADIOTAP = 105, 127  # link types

_ACTION = 0xD0
_PROTECTED, _HAS_HT_CONTROL = 0x40, 0x80
_MAC_HEADER = 24
_OUI = bytes.fromhex("18fe34")
_CATEGORY = b"\x7f" + _OUI
_ELEMENT = 221
_TYPE = _OUI + b"\x04"
_VERSION = b"\x01"
_BEFORE_ELEMENT = len(_CATEGORY) + 4
_BEFORE_BODY = 2 + len(_TYPE) + len(_VERSION)
_FCS = 4

# Radiotap: which fields are present, and the bits of its flags field.
_TIMER, _FLAGS, _RATE, _MORE_FIELDS = 1, 2, 4, 1 << 31
_WITH_FCS, _BAD_FCS = 0x10, 0x40
_ONE_MBIT = 2


class Datagram(NamedTuple):
    sender: bytes
    receiver: bytes
    body: bytes
    broken: bool
    """It is cut short, or the sniffer marked it as bad."""
    fcs_matches: bool | None
    """None where the sniffer kept no FCS."""


def decode(link_type: int, packet: bytes) -> Datagram | None:
    """None for any other traffic."""
    flags, frame = _strip_radiotap(packet) if link_type == RADIOTAP else (0, packet)
    if len(frame) < _MAC_HEADER or frame[0] != _ACTION or frame[1] & _PROTECTED:
        return None
    action = _MAC_HEADER + (4 if frame[1] & _HAS_HT_CONTROL else 0)
    element = action + _BEFORE_ELEMENT
    if not frame.startswith(_CATEGORY, action) or not frame.startswith(_TYPE, element + 2):
        return None
    if frame[element] != _ELEMENT:
        return None
    # The element has its own length, so an FCS shows even where no header announces one.
    end = element + 2 + frame[element + 1]
    matches = frame[end:] == _fcs(frame[:end]) if len(frame) == end + _FCS else None
    broken = len(frame) < end or bool(flags & _BAD_FCS)
    return Datagram(frame[10:16], frame[4:10], frame[element + _BEFORE_BODY : end], broken, matches)


def encode(sender: bytes, receiver: bytes, body: bytes, number: int) -> bytes:
    """A packet of link type RADIOTAP, with an FCS. `number` counts the sender's frames."""
    header = bytes((_ACTION, 0, 0, 0)) + receiver + sender + BROADCAST
    header += struct.pack("<H", (number & 0xFFF) << 4)
    content = _TYPE + _VERSION + body
    frame = header + _CATEGORY + bytes(4) + bytes((_ELEMENT, len(content))) + content
    radiotap = struct.pack("<BxHIBB", 0, 10, _FLAGS | _RATE, _WITH_FCS, _ONE_MBIT)
    return radiotap + frame + _fcs(frame)


def _fcs(frame: bytes) -> bytes:
    return struct.pack("<I", crc32(frame))


def _strip_radiotap(packet: bytes) -> tuple[int, bytes]:
    """Its flags, and the frame after it."""
    if len(packet) < 8:
        return 0, b""
    length, present = struct.unpack_from("<HI", packet, 2)
    if not 8 <= length <= len(packet):
        return 0, b""
    at, word = 8, present
    while word & _MORE_FIELDS and at + 4 <= length:
        (word,) = struct.unpack_from("<I", packet, at)
        at += 4
    if present & _TIMER:
        at += -at % 8 + 8
    return packet[at] if present & _FLAGS and at < length else 0, packet[length:]
