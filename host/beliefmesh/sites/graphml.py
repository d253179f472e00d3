"""GraphML, as NetworkX reads it. Its nodes and edges are then read as node-link data's are."""

import re
import warnings
from typing import Any
from xml.etree.ElementTree import ParseError

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.graph import GraphReader
from beliefmesh.sites.notices import at_line, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site

_HEAD_CHARACTERS = 2**16
_ROOT = re.compile(r"<(?:\w+:)?graphml[\s>]")
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]{0,80} encoding=["']([\w.-]+)["']""")
# What `report --graphml` says of a run's outcome, and what other tools number their edges by.
_NOT_OF_THE_SITE = {"link", "bridge", "member", "is_center", "center", "id", "key"}


def is_xml(text: str) -> bool:
    head = text[:_HEAD_CHARACTERS].lstrip()
    return head.startswith("<?xml") or (head.startswith("<") and bool(_ROOT.search(head)))


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML file names for itself. Unicode shows without being named."""
    found = _DECLARED_ENCODING.match(data)
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def read_graphml(text: str, name: str, source: str, options: SiteOptions) -> Site:
    if not _ROOT.search(text, 0, _HEAD_CHARACTERS):
        raise InputError(f"{source}: this is XML, but not GraphML; save the site as CSV or GraphML")
    if "<!ENTITY" in text:
        raise InputError(f"{source}: XML entities can unpack to any size; save it without them")
    listed_nodes = len(re.findall(r"<node[\s>]", _COMMENT.sub("", text)))
    limits.check_count(listed_nodes, limits.MAX_NODES, "nodes", source)
    limits.check_count(text.count("<"), limits.MAX_XML_TAGS, "tags", source)
    graph = _parse(text, source)

    def attributes(own: dict[str, Any], defaults: str) -> dict[str, Any]:
        merged = graph.graph.get(defaults, {}) | own
        return {key: value for key, value in merged.items() if key not in _NOT_OF_THE_SITE}

    data = {
        "directed": graph.is_directed(),
        "nodes": [
            attributes(own, "node_default") | {"id": node} for node, own in graph.nodes(data=True)
        ],
        "edges": [
            attributes(own, "edge_default") | {"source": a, "target": b}
            for a, b, own in graph.edges(data=True)
        ],
    }

    def locate(key: str, index: int) -> str:
        record = data[key][index]
        if key == "nodes":
            return f"{source}, node {quote(record['id'])}"
        return f"{source}, edge {quote(record['source'])}–{quote(record['target'])}"

    reader = GraphReader(source, options, locate)
    if listed_nodes and listed_nodes != len(graph):
        reader.notices.warnings.append(
            f"{source}: it lists {listed_nodes:,} nodes, but its first graph has {len(graph):,}; "
            "is an id repeated, or misspelled in an edge?"
        )
    return reader.read(data, name)


def _parse(text: str, source: str) -> Any:
    import networkx

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About ports and untyped keys, which do no harm.
            return networkx.parse_graphml(text.lstrip())
    except ParseError as error:
        line = error.position[0] + text[: len(text) - len(text.lstrip())].count("\n")
        cause = str(error).partition(":")[0]
        raise InputError(f"{at_line(source, line)}: not valid XML: {cause}") from None
    except MemoryError:
        raise
    except Exception as error:  # NetworkX lets through whatever converting a value raises.
        raise InputError(f"{source}: not readable as GraphML: {quote(str(error))}") from None
