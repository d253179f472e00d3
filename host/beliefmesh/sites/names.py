"""When two pieces of text name the same node."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import quote

_MAC_BYTES = 6
_EUI64_BYTES = 8
_SHORTEST_ADDRESS = len("0:0:0:0:0:0")
# One separator throughout. Some tools drop a byte's leading zero; without that zero, only colons
# are taken, since 1-2-3-4-5-6 is as likely a building, floor and room.
_BYTE_BY_BYTE = re.compile(
    r"[0-9a-f]{2}([-:. _])[0-9a-f]{2}(?:\1[0-9a-f]{2})+|[0-9a-f]{1,2}(?::[0-9a-f]{1,2})+"
)
_IN_WORDS = re.compile(r"[0-9a-f]{4}(?:[-:. ][0-9a-f]{4})+|[0-9a-f]{6}[-:][0-9a-f]{6}")
_UNBROKEN = re.compile(r"(?:0x)?((?:[0-9a-f]{2})+)")
_C_ARRAY = re.compile(r"[{\[(]?\s*0x[0-9a-f]{1,2}(?:\s*[,: ]\s*0x[0-9a-f]{1,2})+\s*[}\])]?")
_SURROGATE_OR_NUL = re.compile("[\0\ud800-\udfff]")


def parse_mac(text: str) -> bytes | None:
    """The six bytes of a MAC in any usual spelling, or None if the text is not one."""
    address = _parse_address(text)
    return address if address and len(address) == _MAC_BYTES else None


def find_node(names: Sequence[str], text: str) -> int | None:
    """The index of the node so named: exactly, or else in another spelling of the same name."""
    if text in names:
        return names.index(text)
    wanted = identity(text)
    return next((index for index, name in enumerate(names) if identity(name) == wanted), None)


def identity(name: str) -> str | bytes:
    """Equal for all spellings of one MAC or EUI-64, and for all Unicode forms of one text."""
    return _parse_address(name) or unicodedata.normalize("NFC", name.strip())


def name_fault(name: str) -> str | None:
    """Why the text cannot be a node's name, if it cannot."""
    if not name.strip():
        return "the node has no name"
    if len(name) > limits.MAX_NAME_LENGTH:
        return f"the name {quote(name)} is over the limit of {limits.MAX_NAME_LENGTH:,} characters"
    if _SURROGATE_OR_NUL.search(name):
        return f"the name {quote(name)} is not valid text"
    return None


def check_names(names: Sequence[str], where: Callable[[int], str], advice: str = "") -> None:
    """Refuse a list of nodes in which a name is unusable or stands twice."""
    first_seen: dict[str | bytes, int] = {}
    for index, name in enumerate(names):
        if fault := name_fault(name):
            raise InputError(f"{where(index)}: {fault}")
        first = first_seen.setdefault(identity(name), index)
        if first != index:
            spelling = "" if names[first] == name else f" as {quote(names[first])}"
            raise InputError(
                f"{where(index)}: duplicate name {quote(name)}, "
                f"first used{spelling} at {where(first)}{advice}"
            )


def _parse_address(text: str) -> bytes | None:
    if len(text) < _SHORTEST_ADDRESS:
        return None
    text = text.strip().lower()
    if unbroken := _UNBROKEN.fullmatch(text):
        address = bytes.fromhex(unbroken[1])
    elif _BYTE_BY_BYTE.fullmatch(text) or _C_ARRAY.fullmatch(text):
        address = bytes(int(part, 16) for part in re.findall(r"(?:0x)?([0-9a-f]+)", text))
    elif _IN_WORDS.fullmatch(text):
        address = bytes.fromhex(re.sub(r"[-:. ]", "", text))
    else:
        return None
    return address if len(address) in (_MAC_BYTES, _EUI64_BYTES) else None
