"""The wire format. docs/frames.md has the tables.

A frame is a payload and its tag; this module handles payloads, and `tags` the rest. All numbers
are big-endian. A decoder never raises: it returns None for bytes that it cannot read. The node
reads most fields in place, at the offsets named here. Linking leaves out the host's decoders.
"""

from struct import pack, unpack_from

from beliefmesh_core.fixed import INFINITE, MAX_NEIGHBORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    SurveyBody = tuple[int, int, int, int, range]
    ClaimBody = tuple[int, int, int, tuple[int, ...], bytes, bytes]

VERSION = 0xB1  # format 1; the high bits help to tell our frames from other ESP-NOW traffic
SURVEY, BELIEF, CLAIM, DATA, RECEIPT = 1, 2, 3, 4, 5
OFFER, TAKEN, REPLY, ADVERT, WAKE = 6, 7, 8, 9, 10  # only where there are gateways or sleepers
FIRST_UNICAST, LAST_UNICAST = DATA, REPLY
BROADCAST = b"\xff" * 6

MAX_FRAME = 250  # ESP-NOW's limit
RECEIVE_BUFFER = 3072  # some 60 frames: a quarter of a second among twelve busy neighbors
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
HOP = 16  # this bit and the next: for how many hops others should pass beliefs again too
HOPS = 3 * HOP
SLOWED = 64  # a neighbor has slowed its beat to a half or less
ON_BATTERY = 128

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

COUNT_AT, CROWD_AT, FLAGS_AT = HEADER, HEADER + 1, HEADER + 2  # in a survey or a claim
_SURVEY_HEAD = HEADER + 6
_ENTRY = 15
_SIGN = 1 << 23
MAX_ENTRIES = (MAX_FRAME - TAG - _SURVEY_HEAD) // _ENTRY
_CLAIM_NUMBERS = ">iiiHiiH"
ROUTE_AT = HEADER + 3 + 24  # or the marks, in a claim with no route
_MOST_LOSS = (MAX_NEIGHBORS + 1) * INFINITE
ROUTE = 18
MESSAGE_HEAD = HEADER + 3
MAX_DATA = MAX_FRAME - TAG - MESSAGE_HEAD
MAX_BODY = MAX_FRAME - TAG - HEADER
ADVERT_END = HEADER + 3  # route and roll; in a receipt for packets, a ticket and a count follow
COUNT_BITS = 4  # below the ticket; a frame holds at most 11 packets
OFFER_HEAD = HEADER + 5  # route and ticket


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
    return payload[1], payload[2] << 8 | payload[3], payload[4] << 8 | payload[5], get24(payload, 6)


def belief(numbers: "list[int]") -> bytes:
    """`hi` and `lo`, or `s`, `m1` and `m2`, or all five."""
    body = bytearray()
    for number in numbers:
        body.append(number >> 16 & 0xFF)
        body.append(number >> 8 & 0xFF)
        body.append(number & 0xFF)
    return bytes(body)


def decode_belief(payload: bytes) -> "list[int] | None":
    at, end = HEADER, len(payload)
    if end - at not in (6, 9, 15):
        return None
    numbers = []
    while at < end:
        numbers.append(
            ((payload[at] ^ 0x80) << 16 | payload[at + 1] << 8 | payload[at + 2]) - _SIGN
        )
        at += 3
    return numbers


def survey(count: int, crowd: int, flags: int, opening: int, entries: "list[bytes]") -> bytes:
    head = pack(">BBBBH", count, crowd, flags, opening >> 16, opening & 0xFFFF)
    return head + b"".join(entries) if entries else head


def entry(
    mac: bytes, slot: int, flags: int, boot: int, echo: int, strength: int, percent: int
) -> bytes:
    return pack(">6sBBHBHBB", mac, slot, flags, boot, echo >> 16, echo & 0xFFFF, strength, percent)


def is_survey(payload: bytes) -> bool:
    size = len(payload) - _SURVEY_HEAD
    return size >= 0 and not size % _ENTRY


def opening_of(payload: bytes) -> int:
    return get24(payload, FLAGS_AT + 1)


def find_entry(payload: bytes, mac: bytes) -> int:
    """Where a survey's entry on `mac` starts, or 0."""
    at = payload.find(mac, _SURVEY_HEAD)
    while at > 0 and (at - _SURVEY_HEAD) % _ENTRY:
        at = payload.find(mac, at + 1)
    return at if at > 0 else 0


def decode_survey(payload: bytes) -> "SurveyBody | None":
    """Count, crowd, flags, opening cost, and where each entry starts."""
    if not is_survey(payload):
        return None
    entries = range(_SURVEY_HEAD, len(payload), _ENTRY)
    return payload[COUNT_AT], payload[CROWD_AT], payload[FLAGS_AT], opening_of(payload), entries


def decode_entry(payload: bytes, at: int) -> "tuple[int, int, int, int, int, int]":
    """Slot, flags, boot, echo, strength and percent. The entry's MAC is its first six bytes."""
    slot, flags, boot, high, low, strength, percent = unpack_from(">BBHBHBB", payload, at + 6)
    return slot, flags, boot, high << 16 | low, strength, percent


def claim(
    count: int, crowd: int, flags: int, numbers: "tuple[int, ...]", route: bytes, marks: bytes
) -> bytes:
    """`numbers` are price, offer, second offer, offer's target, pays, fallback and center."""
    flags |= ROUTED if route else 0
    return bytes((count, crowd, flags)) + pack(_CLAIM_NUMBERS, *numbers) + route + marks


def marks_at(payload: bytes) -> int:
    return ROUTE_AT + (ROUTE if payload[FLAGS_AT] & ROUTED else 0)


def claim_numbers(payload: bytes) -> "tuple[int, ...] | None":
    size = len(payload) - ROUTE_AT
    if size < 0 or (size < ROUTE and payload[FLAGS_AT] & ROUTED):
        return None
    numbers = unpack_from(_CLAIM_NUMBERS, payload, FLAGS_AT + 1)
    for number in numbers:
        if not -INFINITE <= number <= _MOST_LOSS:
            return None
    return numbers


def decode_claim(payload: bytes) -> "ClaimBody | None":
    """The arguments of `claim`."""
    if not (numbers := claim_numbers(payload)):
        return None
    route, marks = payload[ROUTE_AT : marks_at(payload)], payload[marks_at(payload) :]
    return payload[COUNT_AT], payload[CROWD_AT], payload[FLAGS_AT], numbers, route, marks


def decode_message(payload: bytes) -> "tuple[int, bytes] | None":
    """The ticket and the data of a data frame. A receipt is the same, with no data."""
    if len(payload) < MESSAGE_HEAD:
        return None
    return get24(payload, HEADER), bytes(payload[MESSAGE_HEAD:])
