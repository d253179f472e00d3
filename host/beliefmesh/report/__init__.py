"""What a network did, as one HTML page, and its result as CSV, GraphML and SVG."""

from beliefmesh.report.exports import write_csv, write_graphml, write_svg
from beliefmesh.report.page import write_report
from beliefmesh.report.pcap import write_pcap

__all__ = ["write_csv", "write_graphml", "write_pcap", "write_report", "write_svg"]
