"""Measures how well each neighbor is heard, and holds that rating until a change has lasted."""

from beliefmesh_core import rating
from beliefmesh_core.columns import Columns

# Frames of a neighbor's surveys and claims in one measurement. It then errs by about 0.4 dB, and by
# 8 points of delivery.
WINDOW = 40
# A new rating needs this many measurements in a row that are off by several times those errors.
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
        self.first = columns.new("B")  # the sender's count when the window opened
        self.frames = columns.new("B")  # 0 while no window is open
        self.rssi_sum = columns.new("h")
        self.strikes = columns.new("B")

    def forget(self, slot: int) -> None:
        self.strength[slot] = self.their_percent[slot] = self.frames[slot] = 0

    def interrupt(self, slot: int) -> None:
        """Drop the open window: the sender's count may have wrapped in a silence."""
        self.frames[slot] = 0

    def hear(self, slot: int, count: int, rssi: int) -> bool:
        """Take in one frame. True if that changed the rating."""
        if 0 < self.frames[slot] < WINDOW and (count - self.first[slot]) & 0xFF < WINDOW:
            self.frames[slot] += 1
            self.rssi_sum[slot] += rssi
            return False
        return self._next_window(slot, count, rssi)

    def _next_window(self, slot: int, count: int, rssi: int) -> bool:
        frames, sent = self.frames[slot], (count - self.first[slot]) & 0xFF
        changed = frames > 0 and self._judge(slot, frames, max(sent, frames))
        self.first[slot], self.frames[slot], self.rssi_sum[slot] = count, 1, rssi
        return changed

    def weight(self, slot: int) -> int:
        return rating.weight(
            self.strength[slot],
            self.percent[slot],
            self.their_strength[slot],
            self.their_percent[slot],
        )

    def _judge(self, slot: int, frames: int, sent: int) -> bool:
        strength = rating.strength(self.rssi_sum[slot], frames)
        percent = min(100 * frames // sent, rating.GOOD_PERCENT)
        if self.strength[slot]:
            held = self.percent[slot]
            moved = abs(strength - self.strength[slot]) >= _STRENGTH_CHANGE
            differs = (
                (moved and frames >= _FEWEST_FOR_STRENGTH)
                or abs(percent - held) >= _PERCENT_CHANGE
                or (percent <= _HOPELESS_PERCENT and held >= rating.USABLE_PERCENT)
            )
            self.strikes[slot] = self.strikes[slot] + 1 if differs else 0
            if self.strikes[slot] < _STRIKES:
                return False
        self.strength[slot], self.percent[slot], self.strikes[slot] = strength, percent, 0
        return True
