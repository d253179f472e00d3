"""What a network did, as one HTML page, and its result as CSV, GraphML and SVG.

timeline.py reduces the logs to the times at which each link and role came and went. The maps and
charts are drawn from it as SVG, by the templates, so the page is whole without its script. Each
mark carries its own times, and the script only shows and hides marks as the slider moves.
"""

from beliefmesh.report.exports import write_csv, write_graphml, write_svg
from beliefmesh.report.page import write_report
from beliefmesh.report.pcap import write_pcap

__all__ = ["write_csv", "write_graphml", "write_pcap", "write_report", "write_svg"]
