# beliefmesh main.py. `deploy` knows its own file by this line, and replaces no other unasked.
import gc
import os

import micropython

try:
    # An install puts this file in place last, so without it the firmware may be half new.
    os.stat("/beliefmesh/settings.json")
except OSError:
    print("beliefmesh: this board has no settings. Run `beliefmesh deploy`.")
else:
    micropython.kbd_intr(-1)  # Ctrl-C waits for the loop, and leaves no module half loaded
    # Collecting often packs the code as it loads. Holes in it would slow every later allocation.
    gc.threshold(1024)
    from beliefmesh_node.board import boot

    boot.main(once=True)
    del boot
