"""Sites: the nodes of a deployment and the links between them, from any supported file."""

from beliefmesh.sites.demo import demo_site
from beliefmesh.sites.geometry import site_from_positions
from beliefmesh.sites.load import load_site
from beliefmesh.sites.site import Reception, Site, Trace

__all__ = ["Reception", "Site", "Trace", "demo_site", "load_site", "site_from_positions"]
