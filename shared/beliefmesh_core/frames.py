"""The wire format. docs/protocol.md has the tables.

A frame is a payload and its tag; this module handles payloads, and `tags` the rest. All numbers
are big-endian. A decoder never raises: it returns None for bytes that it cannot read.
"""

from struct import pack, unpack_from

from beliefmesh_core.fixed import INFINITE, MAX_NEIGHBORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    SurveyBody = tuple[int, int, int, int, range]
    ClaimBody = tuple[int, int, int, tuple[int, ...], bytes, bytes]

VERSION = 0xB1  # format 1; the high bits help to tell our frames from other ESP-NOW traffic
SURVEY, BELIEF, CLAIM, DATA, RECEIPT = 1, 2, 3, 4, 5
BROADCAST = b"\xff" * 6

MAX_FRAME = 250  # ESP-NOW's limit
HEADER = 9
TAG = 8
MAX_SEQUENCE = (1 << 24) - 1
CONTINUED = 1 << 23  # where numbers go on once they have run out; after a reboot they start at 1
MAX_BOOT = (1 << 16) - 1

# What a survey or a claim says of its sender.
FORMING = 1  # still passing beliefs
BUSY = 2  # in the middle of a move
IS_CENTER = 4
ROUTED = 8  # the claim carries a route

# What a survey entry says of one neighbor.
ANSWER = 1  # send me your entry on me
TIED = 2  # this link weighs the same as another of mine

# What a claim says of one neighbor, in the byte at that neighbor's slot.
KNOWN = 1  # I hear you and trust you
WANT = 2  # one of my b links is yours
ASK = 4  # and I have not yet seen you agree
JOIN = 8  # you are my center
MEMBER = 16  # you are my member
BRIDGE = 32  # be my bridge
BRIDGED = 64  # I am your bridge
PROBE = 128  # answer now

_SURVEY_HEAD = HEADER + 6
_ENTRY = 15
MAX_ENTRIES = (MAX_FRAME - TAG - _SURVEY_HEAD) // _ENTRY
_CLAIM_NUMBERS = ">iiiHiiH"
_CLAIM_HEAD = HEADER + 3 + 24
_MOST_LOSS = (MAX_NEIGHBORS + 1) * INFINITE
ROUTE = 18
MESSAGE_HEAD = HEADER + 3
MAX_DATA = MAX_FRAME - TAG - MESSAGE_HEAD


def put24(number: int) -> bytes:
    return pack(">BH", number >> 16 & 0xFF, number & 0xFFFF)


def get24(payload: bytes, at: int) -> int:
    return payload[at] << 16 | payload[at + 1] << 8 | payload[at + 2]


def header(kind: int, network: int, boot: int, sequence: int) -> bytes:
    return pack(">BBHHBH", VERSION, kind, network, boot, sequence >> 16, sequence & 0xFFFF)


def decode_header(payload: bytes) -> "tuple[int, int, int, int] | None":
    """Kind, network, boot and sequence number."""
    if len(payload) < HEADER or payload[0] != VERSION:
        return None
    sequence = payload[6] << 16 | payload[7] << 8 | payload[8]
    return payload[1], payload[2] << 8 | payload[3], payload[4] << 8 | payload[5], sequence


def belief(numbers: "list[int]") -> bytes:
    """`hi` and `lo`, or `s`, `m1` and `m2`, or all five."""
    return b"".join([put24(number) for number in numbers])


def decode_belief(payload: bytes) -> "list[int] | None":
    if len(payload) - HEADER not in (6, 9, 15):
        return None
    numbers = []
    for at in range(HEADER, len(payload), 3):
        high = (payload[at] ^ 0x80) - 0x80  # with its sign
        numbers.append(high << 16 | payload[at + 1] << 8 | payload[at + 2])
    return numbers


def survey(count: int, crowd: int, flags: int, opening: int, entries: "list[bytes]") -> bytes:
    return bytes((count, crowd, flags)) + put24(opening) + b"".join(entries)


def entry(
    mac: bytes, slot: int, flags: int, boot: int, echo: int, strength: int, percent: int
) -> bytes:
    return pack(">6sBBHBHBB", mac, slot, flags, boot, echo >> 16, echo & 0xFFFF, strength, percent)


def decode_survey(payload: bytes) -> "SurveyBody | None":
    """Count, crowd, flags, opening cost, and where each entry starts."""
    if len(payload) < _SURVEY_HEAD or (len(payload) - _SURVEY_HEAD) % _ENTRY:
        return None
    opening, entries = get24(payload, HEADER + 3), range(_SURVEY_HEAD, len(payload), _ENTRY)
    return payload[HEADER], payload[HEADER + 1], payload[HEADER + 2], opening, entries


def decode_entry(payload: bytes, at: int) -> "tuple[int, int, int, int, int, int]":
    """Slot, flags, boot, echo, strength and percent. The entry's MAC is its first six bytes."""
    slot, flags, boot = unpack_from(">BBH", payload, at + 6)
    return slot, flags, boot, get24(payload, at + 10), payload[at + 13], payload[at + 14]


def claim(
    count: int, crowd: int, flags: int, numbers: "tuple[int, ...]", route: bytes, marks: bytes
) -> bytes:
    """`numbers` are price, offer, second offer, offer's target, pays, fallback and center."""
    flags |= ROUTED if route else 0
    return bytes((count, crowd, flags)) + pack(_CLAIM_NUMBERS, *numbers) + route + marks


def decode_claim(payload: bytes) -> "ClaimBody | None":
    """The arguments of `claim`."""
    if len(payload) < _CLAIM_HEAD:
        return None
    flags = payload[HEADER + 2]
    marks_at = _CLAIM_HEAD + (ROUTE if flags & ROUTED else 0)
    numbers = unpack_from(_CLAIM_NUMBERS, payload, HEADER + 3)
    if len(payload) < marks_at or min(numbers) < -INFINITE or max(numbers) > _MOST_LOSS:
        return None
    route, marks = payload[_CLAIM_HEAD:marks_at], payload[marks_at:]
    return payload[HEADER], payload[HEADER + 1], flags, numbers, route, marks


def decode_message(payload: bytes) -> "tuple[int, bytes] | None":
    """The ticket and the data of a data frame. A receipt is the same, with no data."""
    if len(payload) < MESSAGE_HEAD:
        return None
    return get24(payload, HEADER), payload[MESSAGE_HEAD:]
