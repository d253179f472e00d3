"""The `esp32` module: the pins that wake each chip, and ESP-IDF's own memory.

The memory is as it is once MicroPython's heap has grown as far as it safely can.
"""

import gc

import gpio
import pins

WAKEUP_ALL_LOW, WAKEUP_ANY_HIGH = False, True
if gpio.HAS_EXT0:
    wake_on_ext0 = gpio.wake_on_ext0
if gpio.HAS_EXT1:
    wake_on_ext1 = gpio.wake_on_ext1
if (pins.setup["release"] or [1, 28]) >= [1, 27]:
    wake_on_gpio = gpio.wake_on_gpio

HEAP_DATA = 4
_WIFI_TAKES = 56 << 10  # when it first starts
_LAST_BLOCK = 32 << 10  # from which it then takes a buffer for each frame


def idf_heap_info(capabilities: int) -> "list[tuple[int, int, int, int]]":
    """For each region: its size, its free bytes, its largest free block, and its least ever."""
    unused = 0 if "wifi" in pins.setup else _WIFI_TAKES
    return [(_WIFI_TAKES, unused, unused, unused), (_LAST_BLOCK,) * 4]


def _mem_free() -> int:
    """An ESP32's `gc.mem_free`, which counts the largest block as free whoever needs it."""
    return int(gc.mem_free()) + max(region[2] for region in idf_heap_info(HEAP_DATA))
