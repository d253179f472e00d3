"""Who gets a place in a full table. It is loaded only where a node hears more than fit.

A newcomer gets in if it is much louder than the weakest neighbor, or has hardly a neighbor itself.
The one that makes room has all the links that it wants elsewhere, so nobody is left an island. It
keeps its slot for the usual wait, and the newcomer takes one of a few spare ones.
"""

from beliefmesh_core import frames, rating
from beliefmesh_core.fixed import MAX_NEIGHBORS
from beliefmesh_core.frames import KNOWN
from beliefmesh_core.ticks import since
from beliefmesh_node.neighbors import NOBODY, STALE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.roster import Roster

_SPARE_SLOTS = 8
_MUCH_LOUDER = 16  # half dB: four times the noise of the one frame that a newcomer is judged by
_LONELY = 3  # neighbors
_LOOKS = 3


def is_worth_a_look(payload: bytes) -> bool:
    """Going through the table takes as long as several frames, so most of a stranger's get none."""
    return payload[1] in (frames.SURVEY, frames.CLAIM) and not payload[frames.COUNT_AT] % _LOOKS


def free_slot(roster: "Roster", now: int) -> int:
    table = roster.table
    for slot in range(len(table.macs)):
        gone = roster.survey.is_asleep(slot) or since(now, table.seen_at[slot]) >= STALE_MS
        if gone and since(now, table.alive_at[slot]) >= STALE_MS:
            return slot
    return len(table.macs) if len(table.macs) < MAX_NEIGHBORS + _SPARE_SLOTS else NOBODY


def make_room(roster: "Roster", now: int, payload: bytes, rssi: int) -> bool:
    """Whether there is room for this frame's sender, if need be by letting another go."""
    table, survey = roster.table, roster.survey
    kept = [
        slot
        for slot in range(len(table.macs))
        if not survey.is_asleep(slot) and since(now, table.seen_at[slot]) < STALE_MS
    ]
    if len(kept) < MAX_NEIGHBORS:
        return True
    lonely = _is_lonely(payload)
    # One that has a place for us is worth more than one that has never answered.
    if lonely or (payload[1] == frames.SURVEY and frames.find_entry(payload, roster.choices.mac)):
        for slot in kept:
            if survey.has_not_answered(slot):
                roster.shun(now, slot, 0, b"crowd")
                return True
    spared = [(survey.strength(slot), slot) for slot in kept if _can_spare_us(roster, slot)]
    if not spared or not (lonely or rating.strength(rssi, 1) >= min(spared)[0] + _MUCH_LOUDER):
        return False
    roster.shun(now, min(spared)[1], 0, b"crowd")
    return True


def _is_lonely(payload: bytes) -> bool:
    if payload[1] != frames.CLAIM:
        return False
    return sum([marks & KNOWN for marks in payload[frames.marks_at(payload) :]]) < _LONELY


def _can_spare_us(roster: "Roster", slot: int) -> bool:
    table, links = roster.table, roster.choices.links
    if not table.is_active(slot):
        return roster.survey.is_unusable(slot)
    idle = table.said[slot] == KNOWN and table.heard[slot] == KNOWN
    return idle and (links.price[slot] > 0 if links else table.crowd[slot] > _LONELY)
