"""Sites: the nodes of a deployment and the links between them, from any supported file."""

from typing import TYPE_CHECKING

from beliefmesh.lazy import lazy_imports

if TYPE_CHECKING:
    from beliefmesh.sites.demo import demo_site
    from beliefmesh.sites.geometry import site_from_positions
    from beliefmesh.sites.load import load_site
    from beliefmesh.sites.site import Reception, Site, Trace
else:  # `--help` loads options.py, and must not wait for NumPy
    __getattr__ = lazy_imports(__name__)

__all__ = ["Reception", "Site", "Trace", "demo_site", "load_site", "site_from_positions"]
