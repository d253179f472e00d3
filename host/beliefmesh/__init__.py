"""Simulate, solve, run and verify networks of boards that choose their own links and centers.

    result = beliefmesh.simulate("site.csv", radius=9.9, b=3, loss=0.1, kill=["n7@20"])
    result.verdict, result.links.gap

Each function takes its command's options, with underscores; see docs/python.md. A name is
imported when it is first used, so `import beliefmesh` itself takes no time.
"""

from typing import TYPE_CHECKING

from beliefmesh.errors import InputError
from beliefmesh.lazy import lazy_names
from beliefmesh_core import VERSION

__version__ = VERSION

_DEFINED_IN = {
    "collect": "api.collect",
    "deploy": "api.deploy",
    "load_site": "api.load_site",
    "run": "api.run",
    "simulate": "api.simulate",
    "solve": "api.solve",
    "start_simulation": "api.simulate",
    "sweep": "api.sweep",
    "verify": "api.verify",
}
__all__ = ["InputError", *_DEFINED_IN]

if TYPE_CHECKING:
    from beliefmesh.api.collect import collect as collect
    from beliefmesh.api.deploy import deploy as deploy
    from beliefmesh.api.load_site import load_site as load_site
    from beliefmesh.api.run import run as run
    from beliefmesh.api.simulate import simulate as simulate
    from beliefmesh.api.simulate import start_simulation as start_simulation
    from beliefmesh.api.solve import solve as solve
    from beliefmesh.api.sweep import sweep as sweep
    from beliefmesh.api.verify import verify as verify
else:
    __getattr__ = lazy_names(__name__, **_DEFINED_IN)

    def __dir__() -> list[str]:
        return [*globals(), *_DEFINED_IN]
