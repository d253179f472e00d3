"""Handing a table to the reader for its kind: positions, links or measured links."""

from beliefmesh.sites.notices import Notices
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.roles import MEASUREMENTS
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.links import links_site, measured_links_site
from beliefmesh.sites.tables.positions import positions_site
from beliefmesh.sites.tables.table import Table


def site_of_table(table: Table, name: str, options: SiteOptions, notices: Notices) -> Site:
    table = table.with_units_in_header()
    if not table.header.of_links:
        read, kind, used = positions_site, "a table of positions", {"radius", "exponent"}
    elif any(map(table.has_values, MEASUREMENTS)):
        read, kind, used = measured_links_site, "a table of measured links", {"trace_channel"}
    else:
        read, kind, used = links_site, "a table of links", set()
    notices.warnings += options.unused(used | table.grid.options_used, table.grid.source, kind)
    return read(table, name, options, notices)
