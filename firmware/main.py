# beliefmesh main.py. `deploy` knows its own file by this line, and replaces no other unasked.
import os

try:
    # An install puts this file in place last, so without it the firmware may be half new.
    os.stat("/beliefmesh/settings.json")
except OSError:
    print("beliefmesh: this board has no settings. Run `beliefmesh deploy`.")
else:
    from beliefmesh_node.board import boot

    boot.main()
