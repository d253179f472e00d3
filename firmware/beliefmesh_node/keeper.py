"""A powered node's side of battery nodes: it answers their wakes, and keeps their places between.

A sleeper stays in the table as a neighbor whose last claim stands. Each wake is a broadcast, which
renews that claim at every powered neighbor, and says when the next is due. A node that does not
keep the sender, as after its own reboot, cannot tell a wake from a recording. It replies with a
challenge, and takes the sleeper in once a wake has echoed that.

A sleeper follows a change of centers only when it wakes. Until all have, the costs that they claim
are out of date, and the node makes no move that it does not have to.
"""

from binascii import hexlify
from struct import pack, unpack_from

from beliefmesh_core import frames, rating, wakes
from beliefmesh_core.fixed import INFINITE, MAX_WEIGHT
from beliefmesh_core.frames import BROADCAST, IS_CENTER, JOIN, KNOWN, MEMBER, ON_BATTERY
from beliefmesh_core.ticks import after, since
from beliefmesh_node.neighbors import short_name
from beliefmesh_node.pacing import REVIEW_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.dice import Dice
    from beliefmesh_node.roster import Roster

_REVIEW_S = REVIEW_MS // 1000
_MISSED_BY_OTHERS = 16  # wakes; a sleeper repeats one only until its center has heard it
_LONGEST_PERIOD_S = 100000
_LONGEST_SILENCE = 50000  # reviews, which in milliseconds are still a small integer
_WAKES_TO_A_RECORD = 16  # so that sleepers do not fill a log on flash
_FAINT = 12  # half dB over the noise: one frame this weak is no sign of a usable link
_LIGHTEST = 2 * rating.USABLE_PERCENT * rating.USABLE_PERCENT  # of all usable links
_CALL_SPREAD_MS = 30  # those that are called may not hear each other


class Keeper:
    def __init__(self, roster: "Roster", dice: "Dice", now: int) -> None:
        assert roster.choices.centers
        self.roster = roster
        self.table = roster.table
        self.survey = roster.survey
        self.centers = roster.choices.centers
        self.dice = dice
        self.period = self.table.columns.new("i")  # seconds between its wakes, as promised
        self.silence = self.table.columns.new("i")  # reviews since its last wake
        self.logged = self.table.columns.new("B")  # its count of wakes when that was last logged
        self.owed = b""  # the slots that are owed a reply
        self.reply_at = now
        self.open_nearby = b""  # the slots of centers, and last whether we are one

    def hear(self, now: int, slot: int, payload: bytes, rssi: int, boot: int) -> None:
        """Take in a wake. `boot` is our own."""
        table, survey, mac = self.table, self.survey, self.table.mac
        wake = unpack_from(wakes.WAKE_BODY, payload, frames.HEADER)
        flags, center, second, asked = wake[:4]
        is_news = not self.is_sleeper(slot) or wake[8] > self.period[slot]
        if not survey.is_asleep(slot):
            survey.rest(slot)
        is_asked = asked == mac or flags & wakes.CALL
        if not table.is_active(slot):
            if self.roster.standing.is_shunned(slot, now):
                return
            if not (asked == mac and wake[4] == boot and wake[5] >= survey.since[slot]):
                if is_asked or center == mac or self._is_usable(slot, rssi):
                    self._owe(now, slot, flags)
                return
            self._take_in(slot, rssi, wake[6] if center == mac else 0)
        self.period[slot], self.silence[slot] = min(wake[8], _LONGEST_PERIOD_S), 0
        table.alive_at[slot] = now
        self._hear_claim(now, slot, center, min(wake[6], INFINITE), min(wake[7], INFINITE))
        self._log(slot, payload, is_news)
        centers = self.centers
        if flags & wakes.INSIST and center == mac and centers.opening < INFINITE:
            centers.is_open = True
            self.roster.pulse.stir(now)
        # It also needs to know if one of its choices has closed, or a better one has opened.
        is_chosen = mac in (center, second)
        is_better = not is_chosen and center != BROADCAST and table.cost[slot] < wake[7]
        if is_asked or (is_better if centers.is_open else is_chosen):
            self._owe(now, slot, flags)

    def is_sleeper(self, slot: int) -> int:
        """A neighbor with which there is no handshake can only have been kept from a wake."""
        return self.table.said[slot] and self.survey.is_asleep(slot)

    def is_unlogged(self, slot: int, kind: int) -> bool:
        """Whether a frame may be a sleeper's, and so in no log of its sender's."""
        return kind > frames.CLAIM and bool(self.is_sleeper(slot) or not self.table.said[slot])

    def beat(self, now: int) -> None:
        """Keep the sleepers from being probed, and notice a change of centers."""
        table = self.table
        longest = 0
        open_nearby = bytearray()
        for slot in table.active:
            if self.is_sleeper(slot):
                table.alive_at[slot] = now
                longest = max(longest, self.period[slot])
            elif table.flags[slot] & IS_CENTER:
                open_nearby.append(slot)
        open_nearby.append(self.centers.is_open)
        if open_nearby != self.open_nearby:
            self.open_nearby = bytes(open_nearby)
            self.centers.waits = longest and wakes.PERIODS_TO_FOLLOW * longest // _REVIEW_S + 1

    def review(self, now: int) -> None:
        if self.centers.waits:
            self.centers.waits -= 1
            self.roster.pulse.stirred |= not self.centers.waits
        for slot in self.table.active:
            if self.is_sleeper(slot):
                missed = wakes.MISSED_WAKES if self.table.said[slot] & MEMBER else _MISSED_BY_OTHERS
                silence = self.silence[slot]
                self.silence[slot] += 1
                if silence * _REVIEW_S >= missed * self.period[slot]:
                    self.roster.give_up(now, slot, min(silence, _LONGEST_SILENCE) * REVIEW_MS)

    def wait(self, now: int, longest: int) -> int:
        return max(min(since(self.reply_at, now), longest), 0) if self.owed else longest

    def tick(self, now: int, sequence: int) -> "list[tuple[bytes, int, bytes]]":
        """The replies to send now. They will be numbered `sequence` or higher."""
        if self.wait(now, 1):
            return []
        table, centers, relay = self.table, self.centers, self.roster.relay
        out = []
        for slot in self.owed:
            flags = wakes.OPEN if centers.is_open else 0
            if table.is_active(slot):
                flags |= wakes.KEPT
            else:
                self.survey.since[slot] = min(self.survey.since[slot], sequence)
            wake = flags, table.boot[slot], table.sequence[slot], table.cost[slot]
            offer = min(centers.opening, INFINITE), relay.routes.route if relay else 0
            out.append((table.macs[slot], frames.REPLY, pack(wakes.REPLY_BODY, *(wake + offer))))
        self.owed = b""
        return out

    def _owe(self, now: int, slot: int, flags: int) -> None:
        if not flags & wakes.CALL:
            self.reply_at = now
        elif not self.owed:
            self.reply_at = after(now, self.dice.below(_CALL_SPREAD_MS))
        if bytes((slot,)) not in self.owed:
            self.owed += bytes((slot,))

    def _is_usable(self, slot: int, rssi: int) -> bool:
        survey = self.survey
        return not survey.meter or not (
            survey.is_unusable(slot) or rating.strength(rssi, 1) < _FAINT
        )

    def _take_in(self, slot: int, rssi: int, cost: int) -> None:
        """A link that is unrated gets the `cost` that the sleeper holds, or one from this frame."""
        table, survey, choices = self.table, self.survey, self.roster.choices
        if survey.meter:
            strength = rating.strength(rssi, 1)
            percent = rating.USABLE_PERCENT if survey.is_unusable(slot) else rating.GOOD_PERCENT
            heard = rating.weight(strength, percent, strength, percent)
            held = cost and min(rating.cost(cost), MAX_WEIGHT)  # each is the other's reciprocal
            survey.adopt(slot, survey.meter.weight(slot) or max(held or heard, _LIGHTEST))
        table.set_active(slot, True)
        if choices.links:
            choices.links.rule.reset(slot, table.weight[slot])
        self.centers.rule.reset(slot, table.cost[slot])
        self.centers.price_opening()

    def _hear_claim(self, now: int, slot: int, center: bytes, pays: int, fallback: int) -> None:
        """Write what the sleeper would claim, and the beliefs that it would pass, if awake."""
        table, centers, links = self.table, self.centers, self.roster.choices.links
        is_member = center == table.mac
        joins = table.own_name if is_member else short_name(center)
        if center in table.slots:
            joins = table.name[table.slots[center]]
        marks = KNOWN | JOIN if is_member else KNOWN
        news = self.roster.choices.hear_claim(slot, (INFINITE, 0, 0, 0, pays, fallback, joins))
        if news or marks != table.heard[slot] or table.flags[slot] != ON_BATTERY:
            table.heard[slot], table.flags[slot] = marks, ON_BATTERY
            self.roster.pulse.stir(now)
        if links:
            links.rule.inbox[slot] = INFINITE
        centers.rule.r_in[slot] = max((fallback if is_member else pays) - table.cost[slot], 0)
        centers.rule.a_in[slot] = -INFINITE

    def _log(self, slot: int, payload: bytes, is_news: bool) -> None:
        totals = unpack_from(wakes.TOTALS, payload, wakes.TOTALS_AT)
        if is_news or (totals[0] - self.logged[slot]) & 0xFF >= _WAKES_TO_A_RECORD:
            self.logged[slot] = totals[0] & 0xFF
            table = self.table
            fields = hexlify(table.macs[slot]), table.boot[slot], self.period[slot], totals[0]
            times = [b" %d" % (totals[at] * 1000 + totals[at + 1]) for at in (1, 3, 5)]
            self.roster.events.append(b"woke %s %d %d %d" % fields + b"".join(times))
