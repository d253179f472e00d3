# beliefmesh main.py. `deploy` knows its own file by this line, and replaces no other unasked.
import gc
import os

try:
    # An install puts this file in place last, so without it the firmware may be half new.
    os.stat("/beliefmesh/settings.json")
except OSError:
    print("beliefmesh: this board has no settings. Run `beliefmesh deploy`.")
else:
    # Collecting often packs the code as it loads. Holes in it would slow every later allocation.
    gc.threshold(1024)
    from beliefmesh_node.board import boot

    boot.main()
