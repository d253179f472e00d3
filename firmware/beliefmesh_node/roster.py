"""Who is a neighbor: seats new senders, refuses old frames, and lets go of the dead."""

from binascii import hexlify

from beliefmesh_core import frames
from beliefmesh_core.fixed import MAX_NEIGHBORS
from beliefmesh_core.ticks import after, since
from beliefmesh_node.choices import Choices
from beliefmesh_node.liveness import Liveness
from beliefmesh_node.neighbors import NOBODY, STALE_MS, Neighbors
from beliefmesh_node.pacing import REVIEW_MS, Pulse
from beliefmesh_node.standing import Standing
from beliefmesh_node.survey import Survey, same

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.courier import Courier
    from beliefmesh_node.relay import Relay

# Why a frame was refused. Such a frame has changed nothing.
MALFORMED = -1
REPLAYED = -2
IGNORED = -3

_EFFORT_OF_BEACONS = 12  # for a neighbor that asks to measure us once more


class Roster:
    def __init__(
        self,
        table: Neighbors,
        measured: bool,
        choices: Choices,
        pulse: Pulse,
        courier: "Courier | None",
    ) -> None:
        self.table = table
        self.survey = Survey(table, measured)
        self.liveness = Liveness(table, pulse.due_at)
        self.standing = Standing(table.columns)
        self.choices = choices
        self.pulse = pulse
        self.courier = courier
        self.relay: Relay | None = None
        self.crowd = 0  # the largest that a neighbor has told us of
        self.events: list[bytes] = []  # for the driver to take and log: a record's kind and fields

    def admit(self, now: int, mac: bytes, slot: int, payload: bytes, rssi: int) -> int:
        """Judge a frame that does not simply follow its sender's last. Gives a slot or refusal."""
        table = self.table
        _, _, boot, sequence = frames.decode_header(payload) or (0, 0, 0, 0)
        if slot == NOBODY:
            slot = self._free_slot(now, payload, rssi)
            if slot == NOBODY:
                return IGNORED
            table.seat(slot, mac)
            table.alive_at[slot] = now
        elif boot <= table.boot[slot]:
            if table.is_active(slot) or since(now, table.seen_at[slot]) < STALE_MS:
                return REPLAYED
        elif sequence >= frames.CONTINUED and table.is_active(slot):
            table.boot[slot], table.reseated = boot, True
            self.survey.echo[slot] = 0
            return slot
        self._drop(now, slot)
        self.survey.forget(slot)
        if not table.boot[slot]:
            self.standing.meet(slot, now)
        elif pause_ms := self.standing.came_back(slot, now, True):
            self.shun(now, slot, pause_ms, b"reboots")
        table.reseated = boot != table.boot[slot]
        table.boot[slot] = boot
        if self.courier:
            self.courier.last_ticket[slot] = 0
        return slot

    def wake(self, now: int, slot: int, payload: bytes, rssi: int) -> bool:
        """Start the handshake with a sender that is new or back, unless it is to be left alone."""
        table, survey = self.table, self.survey
        standing = self.standing
        if payload[frames.FLAGS_AT] & self.choices.power:  # two battery nodes have nothing to offer
            return False
        if survey.was_lost(slot):
            self._welcome_back(now, slot)
        elif standing.is_doubted(slot) and not standing.is_shunned(slot, now):
            self.shun(now, slot, standing.is_still_poor(slot, now), b"flaps")
        if standing.is_shunned(slot, now):
            return False
        if len(table.macs) > MAX_NEIGHBORS:  # the frame that has just seated it passes again
            from beliefmesh_node.crowding import is_worth_a_look, make_room

            if not (is_worth_a_look(payload) and make_room(self, now, payload, rssi)):
                return False
        survey.restart(slot)
        self.pulse.hurry(now)
        return True

    def shun(self, now: int, slot: int, pause_ms: int, reason: bytes) -> None:
        self.events.append(b"shun %s %d %s" % (hexlify(self.table.macs[slot]), pause_ms, reason))
        self._let_go(now, slot, False)
        self.pulse.hurry(now)

    def shun_for_settings(self, now: int, slot: int) -> None:
        self.standing.has_other_settings(slot)
        self.shun(now, slot, 0, b"settings")

    def shun_as_nuisance(self, now: int, slot: int) -> None:
        self.liveness.effort[slot] = 0
        self.shun(now, slot, self.standing.was_a_nuisance(slot, now), b"unanswered")

    def hold_down(self, now: int, slot: int) -> None:
        """A given link hardly works. A measured one would be rated as unusable."""
        if self.table.is_active(slot):
            self.shun(now, slot, self.standing.was_a_nuisance(slot, now), b"flaps")

    def hear_survey(self, now: int, slot: int, payload: bytes, boot: int) -> None:
        """`boot` is our own."""
        choices, survey = self.choices, self.survey
        if choices.centers and not survey.meter:
            choices.opening_is_tied |= same(frames.opening_of(payload), choices.centers.opening)
        at = frames.find_entry(payload, choices.mac)
        if not at:
            return
        self.table.alive_at[slot] = now
        is_rated = survey.hear_entry(slot, payload, at, boot)
        if is_rated and not survey.meter:
            self.shun_for_settings(now, slot)
        elif (
            not is_rated and survey.strength(slot) and self.liveness.tire(slot, _EFFORT_OF_BEACONS)
        ):
            self.shun_as_nuisance(now, slot)
        else:
            self.regroup(now, slot, payload[frames.FLAGS_AT] & frames.FORMING)

    def hear_unknown(self, now: int, slot: int) -> None:
        """A neighbor's claim does not mark us as known."""
        if self.table.heard[slot]:  # it has given us up
            self._drop(now, slot)
            self.survey.restart(slot)
        else:  # it has yet to get our entry
            self.survey.owe(slot)
        self.pulse.hurry(now)

    def check(self, now: int, watch_all: bool) -> None:
        """Probe the silent, and give up those that have not answered."""
        for slot in self.liveness.check(now, self.pulse.beat, watch_all):
            self.give_up(now, slot, since(now, self.table.alive_at[slot]))

    def give_up(self, now: int, slot: int, silence_ms: int) -> None:
        table = self.table
        last = hexlify(table.macs[slot]), table.boot[slot], table.sequence[slot], silence_ms
        self.events.append(b"lost %s %d %d %d" % last)
        self._let_go(now, slot, True)

    def review(self, now: int) -> None:
        table = self.table
        for slot in range(len(table.macs)):
            if since(now, table.seen_at[slot]) < REVIEW_MS and self.survey.review(slot):
                self.regroup(now, slot, 0)
            elif since(now, table.seen_at[slot]) >= REVIEW_MS:
                self.note_crowd(slot, 0)  # one that has left sets no beat
            self.standing.review(slot, now)
            for times in (table.seen_at, table.alive_at):
                if since(now, times[slot]) > STALE_MS:  # or it would wrap, and look recent
                    times[slot] = after(now, -STALE_MS)
        self.liveness.review()

    def note_crowd(self, slot: int, crowd: int) -> None:
        crowds = self.table.crowd
        was_largest, crowds[slot] = crowds[slot] == self.crowd, crowd
        self.crowd = max(crowds) if was_largest else max(crowd, self.crowd)

    def regroup(self, now: int, slot: int, forming: int) -> None:
        """Bring the table and the choices in line with the handshake."""
        table, survey = self.table, self.survey
        weight = survey.agreed_weight(slot)
        new = not table.is_active(slot)
        if not weight:
            self._drop(now, slot)
        elif new or weight != table.weight[slot]:
            survey.adopt(slot, weight)
            if new:
                table.set_active(slot, True)
            self.liveness.watch(slot, now, survey.is_weak(slot))
            self.choices.add(slot, survey.is_tied(slot), new and forming > 0)
            self.pulse.stir(now)
        self.pulse.hurry(now)

    def _welcome_back(self, now: int, slot: int) -> None:
        """It was given up, and is alive."""
        self.survey.rest(slot)
        if self.standing.is_doubted(slot):
            self.shun(now, slot, self.standing.was_a_nuisance(slot, now), b"flaps")
            return
        if since(now, self.table.alive_at[slot]) < STALE_MS and self.liveness.grow_wary():
            self.events.append(b"wary %d" % self.liveness.wary_ms)
        if pause_ms := self.standing.came_back(slot, now, False):
            self.shun(now, slot, pause_ms, b"flaps")

    def _free_slot(self, now: int, payload: bytes, rssi: int) -> int:
        if not self.survey.meter:
            return NOBODY
        if len(self.table.macs) < MAX_NEIGHBORS:
            return len(self.table.macs)
        from beliefmesh_node.crowding import free_slot, is_worth_a_look, make_room

        if not is_worth_a_look(payload):
            return NOBODY
        slot = free_slot(self, now)
        return slot if slot != NOBODY and make_room(self, now, payload, rssi) else NOBODY

    def _let_go(self, now: int, slot: int, lost: bool) -> None:
        self._drop(now, slot)
        self.note_crowd(slot, 0)
        self.survey.rest(slot, lost)

    def _drop(self, now: int, slot: int) -> None:
        if self.table.is_active(slot):
            said = self.table.said[slot]
            self.table.set_active(slot, False)
            self.choices.remove(said)
            if self.courier:
                self.courier.abandon(now, slot)
            if self.relay:
                self.relay.forget(now, slot)
            self.pulse.stir(now)
