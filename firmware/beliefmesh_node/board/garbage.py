"""When the loop collects, and with it `selftest`. Linking leaves nothing of this to load.

The loop collects before the heap is full, so that it can use `chip.collect`. Asking how full it is
would cost as much, so it counts: a frame leaves 600 bytes of garbage, and an update 3,000.
"""

HEAP_FOR_A_FRAME = 900
FRAMES_IN_AN_UPDATE = 6
MOST_FRAMES = 256
