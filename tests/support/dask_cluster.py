"""A real Dask scheduler and workers on loopback, each a process with a folder of its own."""

import asyncio
import os
import subprocess
import sys
from contextlib import ExitStack

LOOPBACK = "127.0.0.1"


class DaskCluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder, self._started = folder, 0
        self.scheduler, self.address = self._start()

    def add_worker(self, version=""):
        """Returns its process, once it has joined."""
        return self._start(self.address, version)[0]

    def _start(self, *arguments):
        self._started += 1
        home = self._folder / f"dask-{self._started}"
        home.mkdir()
        with (home / "log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", __file__, *arguments],
                cwd=home,
                env=os.environ | {"TMPDIR": str(home)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self.enter_context(process)
        self.callback(process.kill)
        address = process.stdout.readline().strip()
        assert address, (home / "log").read_text()
        return process, address


async def _serve(scheduler=None, version=""):
    import dask
    import distributed

    # Dask would look for this computer's address by opening a socket toward the internet.
    distributed.utils._get_ip = lambda *_, **__: LOOPBACK
    dask.config.set({"distributed.scheduler.allowed-failures": 1})
    if version:
        import beliefmesh_core

        beliefmesh_core.VERSION = version
    local = {"host": LOOPBACK, "port": 0, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    if scheduler:
        server = await distributed.Worker(scheduler, nthreads=1, **local)
    else:
        server = await distributed.Scheduler(**local)
    print(server.address, flush=True)
    await asyncio.to_thread(sys.stdin.read)  # until the test is gone, however it ended
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(_serve(*sys.argv[1:]))
