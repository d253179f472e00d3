# beliefmesh main.py. `deploy` knows its own file by this line, and replaces no other unasked.
import gc
import os
import time

import machine
import micropython

began = time.ticks_ms()
if machine.reset_cause() == machine.DEEPSLEEP_RESET and machine.RTC().memory()[:2] == b"zz":
    from beliefmesh_node.board import wake

    wake.resume(began)
else:
    try:
        # An install puts this file in place last, so without it the firmware may be half new.
        os.stat("/beliefmesh/settings.json")
    except OSError:
        print("beliefmesh: this board has no settings. Run `beliefmesh deploy`.")
    else:
        micropython.kbd_intr(-1)  # Ctrl-C waits for the loop, and leaves no module half loaded
        # Collecting often packs the code as it loads. Holes would slow every later allocation.
        gc.threshold(1024)
        from beliefmesh_node.board import boot

        joined = boot.main(once=True)
        del boot
        if joined:  # a battery node, whose cold start is over
            from beliefmesh_node.board import wake

            wake.begin(*joined)
