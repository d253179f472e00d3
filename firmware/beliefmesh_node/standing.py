"""Leaves a troublesome neighbor alone, for longer each time, so that its trouble stays near it."""

from beliefmesh_core.columns import Columns
from beliefmesh_core.ticks import after, since

_SHORT_LIFE_MS = 60000  # a neighbor that stays for less than this is a flapping one
_LONG_LIFE_MS = 600000  # after which its past is forgiven
_FREE_LEVELS = 2  # whoever installs a board restarts it twice
_FIRST_PAUSE_MS = 4000
_LEVEL_OF_A_NUISANCE = _FREE_LEVELS + 3  # 16 s
_TOP_LEVEL = _FREE_LEVELS + 8  # 512 s
# Doubt grows on a link that delivers under 30%, and falls on a better one. One of 20% reaches the
# top in some 35 frames heard, and one of 40% once in 50,000.
_FAIR_GAP = 3
_LONGEST_GAP = 6  # so that an outage counts little
_MOST_DOUBT = 24
_UNTIL_IT_RESTARTS = 255


class Standing:
    def __init__(self, columns: Columns) -> None:
        self.level = columns.new("B")
        self.welcome_at = columns.new("i")  # when its last pause ended, or will end
        self.doubt = columns.new("B")  # whether its link works
        self.last = columns.new("B")  # the count in its last survey or claim

    def meet(self, slot: int, now: int) -> None:
        self.level[slot], self.welcome_at[slot], self.doubt[slot] = 0, now, 0

    def count(self, slot: int, count: int) -> bool:
        """Take in a survey's or a claim's count. True if a given link hardly works."""
        sent, self.last[slot] = (count - self.last[slot]) & 0xFF, count
        if sent > _FAIR_GAP or self.doubt[slot]:
            doubt = self.doubt[slot] + min(sent, _LONGEST_GAP) - _FAIR_GAP
            self.doubt[slot] = max(min(doubt, _MOST_DOUBT), 0)
        return self.doubt[slot] == _MOST_DOUBT

    def is_doubted(self, slot: int) -> bool:
        return self.doubt[slot] > _MOST_DOUBT // 3

    def is_shunned(self, slot: int, now: int) -> bool:
        return self.level[slot] == _UNTIL_IT_RESTARTS or since(now, self.welcome_at[slot]) < 0

    def came_back(self, slot: int, now: int, rebooted: bool) -> int:
        """It has rebooted, or was given up wrongly. Returns how long to leave it alone."""
        life = since(now, self.welcome_at[slot])
        if rebooted:
            self.doubt[slot] = 0
        if self.level[slot] == _UNTIL_IT_RESTARTS:
            self.level[slot] = 0
        elif life >= _SHORT_LIFE_MS:
            self.welcome_at[slot] = now
            return 0
        elif life >= 0:  # a reboot within a pause only starts that pause again
            self.level[slot] += 1
            # A board that reboots every so often must outlast that time to be believed.
            while rebooted and 0 < self._pause_ms(slot) < life + life // 4:
                self.level[slot] += 1
        return self._pause(slot, now)

    def was_a_nuisance(self, slot: int, now: int) -> int:
        """It has cost too many frames. Returns how long to leave it alone."""
        self.level[slot] = max(self.level[slot] + 2, _LEVEL_OF_A_NUISANCE)
        return self._pause(slot, now)

    def is_still_poor(self, slot: int, now: int) -> int:
        """Its link has not proved itself during its pause. Returns the next."""
        if self.doubt[slot] < _MOST_DOUBT - _FAIR_GAP:  # it seems to be mending
            self.welcome_at[slot] = after(now, _FIRST_PAUSE_MS)
            return _FIRST_PAUSE_MS
        self.level[slot] += 1
        return self._pause(slot, now)

    def has_other_settings(self, slot: int) -> None:
        self.level[slot] = _UNTIL_IT_RESTARTS

    def review(self, slot: int, now: int) -> None:
        if since(now, self.welcome_at[slot]) > _LONG_LIFE_MS:
            self.welcome_at[slot] = after(now, -_LONG_LIFE_MS)  # so that it cannot wrap
            if self.level[slot] != _UNTIL_IT_RESTARTS:
                self.level[slot] = self.doubt[slot] = 0

    def _pause(self, slot: int, now: int) -> int:
        self.level[slot] = min(self.level[slot], _TOP_LEVEL)
        self.welcome_at[slot] = after(now, self._pause_ms(slot))
        return self._pause_ms(slot)

    def _pause_ms(self, slot: int) -> int:
        doublings = self.level[slot] - _FREE_LEVELS - 1
        return _FIRST_PAUSE_MS << doublings if doublings >= 0 else 0
