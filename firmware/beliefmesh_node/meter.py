"""Measures how well each neighbor is heard.

A first rating comes from one short window, while the air is at its busiest, so it is provisional.
Its delivery is checked twice against all that has been heard since, within the first two minutes.
After that a rating changes only when the radio has changed, and for long.
"""

from beliefmesh_core import rating
from beliefmesh_core.columns import Columns

# Frames of a neighbor's surveys and claims in one measurement. It then errs by about 0.4 dB, and by
# 8 points of delivery.
WINDOW = 40
# A run of misses that is this many times the usual one is an outage, and counts as no longer.
_OUTAGE = 3
# Collisions take about one frame in 96 for each neighbor while a network starts, up to an eighth.
_COLLISIONS, _MOST_COLLIDING = 96, 12
# Reviews after the first rating at which it is checked: by the first minute, and by the second.
_FIRST_CHECK, _LAST_CHECK = 2, 5
# Points of delivery by which a rating must be off: at the first check, and otherwise. A check errs
# by about 5. To change whether a link is usable, it takes a third of this beyond that limit.
_SLIGHTLY_OFF, _CLEARLY_OFF = 9, 18
# After the checks, a new rating needs this many measurements in a row that are far off.
_STRIKES = 3
_STRENGTH_CHANGE = 6  # 3 dB
_PERCENT_CHANGE = rating.GOOD_PERCENT - rating.USABLE_PERCENT  # so any unusable link can recover
_HOPELESS_PERCENT = rating.USABLE_PERCENT // 2
_FEWEST_FOR_STRENGTH = 8


class Meter:
    def __init__(self, columns: Columns) -> None:
        self.strength = columns.new("B")  # 0 until rated
        self.percent = columns.new("B")
        self.their_strength = columns.new("B")
        self.their_percent = columns.new("B")
        self.last = columns.new("B")  # the sender's count in its last frame
        self.frames = columns.new("B")  # 0 while no window is open
        self.sent = columns.new("B")
        self.rssi_sum = columns.new("h")
        self.all_frames = columns.new("H")  # of the closed windows, until the last check
        self.all_sent = columns.new("H")
        self.reviews = columns.new("B")
        self.strikes = columns.new("B")

    def forget(self, slot: int) -> None:
        self.strength[slot] = self.their_strength[slot] = 0
        self.percent[slot] = self.their_percent[slot] = 0
        self.frames[slot] = self.all_frames[slot] = self.all_sent[slot] = self.reviews[slot] = 0

    def hear(self, slot: int, count: int, rssi: int) -> bool:
        """Take in one frame. True if that changed the rating."""
        gap = (count - self.last[slot]) & 0xFF
        self.last[slot] = count
        if gap != 1 or not self.frames[slot]:
            gap = self._counted(slot, gap)
        self.frames[slot] += 1
        self.sent[slot] += gap
        self.rssi_sum[slot] += rssi
        return self.sent[slot] >= WINDOW and self._close(slot)

    def review(self, slot: int) -> bool:
        """Check a provisional rating, if that is due. True if it has changed."""
        if not self.strength[slot] or self.reviews[slot] == _LAST_CHECK:
            return False
        self.reviews[slot] += 1
        frames = self.all_frames[slot] + self.frames[slot]
        sent = self.all_sent[slot] + (self.sent[slot] if self.frames[slot] else 0)
        percent, held = min(100 * frames // sent, rating.GOOD_PERCENT), self.percent[slot]
        off = _SLIGHTLY_OFF if self.reviews[slot] == _FIRST_CHECK else _CLEARLY_OFF
        margin = percent - rating.USABLE_PERCENT
        if self.reviews[slot] not in (_FIRST_CHECK, _LAST_CHECK):
            changed = held < rating.USABLE_PERCENT and margin >= off  # a link that was missed
        elif (held < rating.USABLE_PERCENT) != (margin < 0):
            changed = abs(margin) >= off // 3
        else:
            changed = margin >= 0 and abs(percent - held) >= off
        if changed:
            self.percent[slot] = percent
        return changed

    def weight(self, slot: int) -> int:
        return rating.weight(
            self.strength[slot],
            self.percent[slot],
            self.their_strength[slot],
            self.their_percent[slot],
        )

    def _counted(self, slot: int, gap: int) -> int:
        """How many of the frames sent since the last one heard say something of the link."""
        frames = self.frames[slot]
        if not frames:
            self.sent[slot] = self.rssi_sum[slot] = 0
            if not self.strength[slot]:
                return 1
        frames += self.all_frames[slot] + 2
        longest = 1 + _OUTAGE * (self.sent[slot] + self.all_sent[slot] + 2) // frames
        return min(gap or longest, longest, WINDOW)

    def _close(self, slot: int) -> bool:
        frames, sent = self.frames[slot], self.sent[slot]
        self.frames[slot] = 0
        strength = rating.strength(self.rssi_sum[slot], frames)
        enough = frames >= _FEWEST_FOR_STRENGTH
        if not self.strength[slot]:
            frames += frames * min(len(self.last) - 1, _MOST_COLLIDING) // _COLLISIONS
        percent = min(100 * frames // sent, rating.GOOD_PERCENT)
        if self.reviews[slot] < _LAST_CHECK:
            self.all_frames[slot] += min(frames, sent)
            self.all_sent[slot] += sent
        if self.strength[slot]:
            held = self.percent[slot]
            differs = (
                (enough and abs(strength - self.strength[slot]) >= _STRENGTH_CHANGE)
                or abs(percent - held) >= _PERCENT_CHANGE
                or (percent <= _HOPELESS_PERCENT and held >= rating.USABLE_PERCENT)
            )
            self.strikes[slot] = self.strikes[slot] + 1 if differs else 0
            if self.strikes[slot] < _STRIKES:
                return False
            # The radio has changed, and what was heard before says nothing now.
            self.all_frames[slot], self.all_sent[slot], self.reviews[slot] = frames, sent, 0
        self.strength[slot], self.percent[slot], self.strikes[slot] = strength, percent, 0
        return True
