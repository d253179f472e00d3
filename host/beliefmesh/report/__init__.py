"""What a network did, as one HTML page, and its result as CSV, GraphML and SVG."""

from beliefmesh.report.exports import write_csv, write_graphml, write_svg
from beliefmesh.report.page import write_report

__all__ = ["write_csv", "write_graphml", "write_report", "write_svg"]
