"""Simulate, solve, run and verify networks of boards that choose their own links and centers.

    result = beliefmesh.simulate("site.csv", radius=9.9, b=3, loss=0.1, kill=["n7@20"])
    result.verdict, result.links.gap

Each function takes its command's options, with underscores; see docs/python.md. A name is
imported when it is first used, so `import beliefmesh` itself takes no time.
"""

from beliefmesh.errors import InputError
from beliefmesh.lazy import lazy_imports
from beliefmesh_core import VERSION

__version__: str = VERSION
__all__ = ["InputError", "collect", "deploy", "load_site", "run", "solve", "verify"]
__all__ += ["simulate", "start_simulation", "sweep", "watch"]

TYPE_CHECKING = False  # see errors.py
if TYPE_CHECKING:
    from beliefmesh.api.collect import collect
    from beliefmesh.api.deploy import deploy
    from beliefmesh.api.load_site import load_site
    from beliefmesh.api.run import run
    from beliefmesh.api.simulate import simulate, start_simulation
    from beliefmesh.api.solve import solve
    from beliefmesh.api.sweep import sweep
    from beliefmesh.api.verify import verify
    from beliefmesh.api.watch import watch
else:
    __getattr__ = lazy_imports(__name__)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
