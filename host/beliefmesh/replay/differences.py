"""Saying which value differs between a logged record and the one that the node code gives."""

from collections.abc import Callable
from itertools import zip_longest

from beliefmesh.logs import fields
from beliefmesh.runs import Neighbor
from beliefmesh_core import frames

_FRAME_KINDS = {
    frames.SURVEY: "survey",
    frames.BELIEF: "belief",
    frames.CLAIM: "claim",
    frames.DATA: "data",
    frames.RECEIPT: "receipt",
    frames.OFFER: "offer",
    frames.TAKEN: "receipt for an offer",
    frames.REPLY: "reply",
    frames.ADVERT: "advert",
}
_BELIEF_NUMBERS = {2: ("hi", "lo"), 3: ("s", "m1", "m2"), 5: ("hi", "lo", "s", "m1", "m2")}
_LONGEST = 80

NameOf = Callable[[bytes], str]
Values = dict[str, object]


def difference(kind: str, logged: str, computed: str, name_of: NameOf) -> str:
    """A clause about the first value that differs."""
    try:
        spell = _SPELLERS[kind]
        theirs, ours = spell(logged, name_of), spell(computed, name_of)
    except (KeyError, ValueError):
        theirs = ours = {}
    for what in theirs | ours:
        if theirs.get(what) != ours.get(what):
            return contrast(what, theirs.get(what), ours.get(what))
    pairs = zip_longest(logged.split(" "), computed.split(" "))
    return contrast("a field", *next(pair for pair in pairs if pair[0] != pair[1]))


def contrast(what: str, logged: object, computed: object) -> str:
    return f"{what} is {_short(logged)} in the log, and {_short(computed)} in the replay"


def _short(value: object) -> str:
    text = "absent" if value is None else str(value)
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "..."


def _tx(text: str, name_of: NameOf) -> Values:
    payload, to = fields.sent(text)
    values: Values = {"the destination": name_of(to) if to else "everyone"}
    kind = "frame"
    if header := frames.decode_header(payload):
        kind = _FRAME_KINDS.get(header[0], kind)
        labels = ("the frame's kind", "the network", "the boot counter", "the sequence number")
        values |= dict(zip(labels, (kind, *header[1:]), strict=True))
    if kind == "belief" and (numbers := frames.decode_belief(payload)):
        labels_of_numbers = (f"the belief's {name}" for name in _BELIEF_NUMBERS[len(numbers)])
        values |= dict(zip(labels_of_numbers, numbers, strict=True))
    return values | {f"byte {at} of the {kind}": f"0x{byte:02x}" for at, byte in enumerate(payload)}


def _hold(text: str, name_of: NameOf) -> Values:
    hold = fields.hold(text)
    lists = {
        "the list of links": hold.links,
        "the center": (hold.center,) if hold.center else (),
        "the list of members": hold.members,
        "the list of bridges": hold.bridges,
    }
    return {what: ", ".join(map(name_of, macs)) or "none" for what, macs in lists.items()}


def _view(text: str, name_of: NameOf) -> Values:
    view = fields.view(text)
    return {"the opening cost": view.opening} | {
        f"`{field}` for {name_of(mac)}": value
        for mac, neighbor in view.neighbors.items()
        for field, value in zip(Neighbor._fields[1:], neighbor[1:], strict=True)
    }


def _lost(text: str, name_of: NameOf) -> Values:
    lost = fields.lost(text)
    return {f"`{field}`": value for field, value in lost._asdict().items()} | {
        "`mac`": name_of(lost.mac)
    }


_SPELLERS: dict[str, Callable[[str, NameOf], Values]] = {
    "tx": _tx,
    "hold": _hold,
    "view": _view,
    "lost": _lost,
}
