"""The messages between a virtual board and the hub."""

import struct

FRAME = 0  # either way; the MAC is the other end's
DEAFEN = 1  # to the board
JAM = 2
TUNE = 3  # from the board: the channel that ESP-NOW listens on, or 0
FEED = 4  # milliseconds until the watchdog bites, in decimal
KEEP = 5  # JSON to hand back at the next start
SOFT_REBOOT = 6  # whether to come back in the raw REPL
HARD_REBOOT = 7
TEAR = 8  # to the board
DEEP_SLEEP = 9  # JSON: milliseconds or null, the pins that wake, and the levels that pins rest at
FLASH_WRITE = 10

# What changes too often for a message is in a small file that both can read, at these offsets.
INTERRUPTIBLE_AT = 0  # one byte: whether Ctrl-C interrupts, or is input
PINS_AT, PIN_COUNT = 1, 49  # a byte for each: 0 if the host leaves it alone, else its level plus 1
RTC_AT = PINS_AT + PIN_COUNT  # two bytes of length, then the RTC memory

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5
EXT0_WAKE, EXT1_WAKE, TIMER_WAKE, GPIO_WAKE = 2, 3, 4, 7
BROADCAST = b"\xff" * 6

_HEADER = "<BH6sb"
HEADER_BYTES = struct.calcsize(_HEADER)


def pack(kind: int, body: bytes = b"", mac: bytes = BROADCAST, rssi: int = 0) -> bytes:
    return struct.pack(_HEADER, kind, len(body), mac, rssi) + body


def unpack(data: bytes, start: int = 0) -> "tuple[int, int, bytes, int]":
    """The kind, the length of the body that follows, the MAC and the RSSI."""
    return struct.unpack_from(_HEADER, data, start)
