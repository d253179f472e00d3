"""The processor's clock, and the memory that the heap shares with Wi-Fi."""

import gc

import esp32
import machine

_FULL_SPEED_HZ = 240000000
_MALLOC_CAP_DEFAULT = 1 << 12  # the regions of ESP-IDF's memory that the heap grows into
_WIFI_BYTES = 24000  # Wi-Fi takes some 1.6 KB for each frame under way, and goes deaf without them
_HOLES = 480  # about as many as lie between the code and the state that stay
_TIGHT_HEAP = 28000  # free bytes; once 20,000 have been full, no gap of 500 may be left
_SMALLEST_STEP = 2048  # MicroPython adds no smaller area to its heap


def speed_up() -> None:
    """Most builds start at 160 MHz."""
    try:
        machine.freq(_FULL_SPEED_HZ)
    except ValueError:
        pass  # a C2, C3 or C6, which starts at its top speed


def collect() -> None:
    """Collect, and plug the smallest holes with new garbage.

    The allocator looks for room from the first free block on, and moves that mark only when it
    hands out a single block. Until the holes are used up, each larger request scans the whole heap.
    """
    gc.collect()
    sum(range(_HOLES), 0.0)  # each float is one block


def free_heap() -> int:
    """Collect, and count the bytes that can be had without starving Wi-Fi, which must be on.

    A full heap doubles, or takes ESP-IDF's largest block if that is smaller. `gc.mem_free` counts
    that block as free even when it is Wi-Fi's last. Here, only the steps count that leave enough.
    """
    collect()
    regions = esp32.idf_heap_info(_MALLOC_CAP_DEFAULT)
    spare = sum([region[1] for region in regions]) - _WIFI_BYTES
    blocks = sorted([region[2] for region in regions])
    used = gc.mem_alloc()
    size = used + gc.mem_free() - blocks[-1]
    while _SMALLEST_STEP <= (step := min(size, blocks[-1])) <= spare:
        size += step
        spare -= step
        blocks[-1] -= step
        blocks.sort()
    return int(size - used)


def pace_collector() -> int:
    """Collect, and say whether MicroPython is to collect between the loop's own collections.

    What is alive at a collection lies strewn over all that was in use, and cuts it into small gaps.
    A tight heap is therefore never let fill beyond half, at the price of time. In any other a
    threshold would only double the loop's collections, since it also counts what calls free at
    once. Returns the free heap.
    """
    free = free_heap()
    gc.threshold(free // 2 if free < _TIGHT_HEAP else -1)
    return free
