"""Who is a neighbor: seats new senders, refuses old frames, and lets go of the dead."""

from beliefmesh_core import frames
from beliefmesh_core.fixed import MAX_NEIGHBORS
from beliefmesh_core.ticks import after, since
from beliefmesh_node.choices import Choices
from beliefmesh_node.liveness import Liveness
from beliefmesh_node.neighbors import NOBODY, Neighbors
from beliefmesh_node.pacing import REVIEW_MS, Pulse
from beliefmesh_node.survey import Survey, same

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.courier import Courier

# Why a frame was refused. Such a frame has changed nothing.
MALFORMED = -1
REPLAYED = -2
IGNORED = -3

# After this long a slot may go to another board, or its board may start counting anew, as after an
# erased flash. By then the old neighbor has long stopped reading the slot.
_STALE_MS = 60000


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
        self.choices = choices
        self.pulse = pulse
        self.courier = courier
        self.crowd = 0  # the largest that a neighbor has told us of
        # For the driver to take and log: MAC, boot, last sequence number and silence.
        self.lost: list[tuple[bytes, int, int, int]] = []

    def admit(self, now: int, mac: bytes, slot: int, boot: int, sequence: int) -> int:
        """Judge a frame that does not simply follow its sender's last. Gives a slot or refusal."""
        table = self.table
        if slot == NOBODY:
            slot = self._free_slot(now)
            if slot == NOBODY:
                return IGNORED
            table.seat(slot, mac)
            table.alive_at[slot] = now
        elif boot <= table.boot[slot]:
            if table.is_active(slot) or since(now, table.seen_at[slot]) < _STALE_MS:
                return REPLAYED
        elif sequence >= frames.CONTINUED and table.is_active(slot):
            table.boot[slot], table.reseated = boot, True
            self.survey.echo[slot] = 0
            return slot
        self._drop(now, slot)
        table.reseated = boot != table.boot[slot]
        table.boot[slot] = boot
        self.survey.greet(slot)
        if self.courier:
            self.courier.last_ticket[slot] = 0
        self.pulse.hurry(now)
        return slot

    def hear_survey(self, now: int, slot: int, payload: bytes, boot: int) -> None:
        """`boot` is our own."""
        choices = self.choices
        if choices.centers and not self.survey.meter:
            choices.opening_is_tied |= same(frames.opening_of(payload), choices.centers.opening)
        at = frames.find_entry(payload, choices.mac)
        if at:
            self.table.alive_at[slot] = now
            self.survey.hear_entry(slot, payload, at, boot)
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
        table = self.table
        for slot in self.liveness.check(now, watch_all):
            silence = since(now, table.alive_at[slot])
            self.lost.append((table.macs[slot], table.boot[slot], table.sequence[slot], silence))
            self._drop(now, slot)
            self.note_crowd(slot, 0)
            self.survey.restart(slot, asleep=True)

    def review(self, now: int) -> None:
        table = self.table
        for slot in range(len(table.macs)):
            if since(now, table.seen_at[slot]) < REVIEW_MS:
                self.survey.retry(slot)
            for times in (table.seen_at, table.alive_at):
                if since(now, times[slot]) > _STALE_MS:  # or it would wrap, and look recent
                    times[slot] = after(now, -_STALE_MS)

    def note_crowd(self, slot: int, crowd: int) -> None:
        crowds = self.table.crowd
        was_largest, crowds[slot] = crowds[slot] == self.crowd, crowd
        self.crowd = max(crowds) if was_largest else max(crowd, self.crowd)

    def _free_slot(self, now: int) -> int:
        table = self.table
        if not self.survey.meter:
            return NOBODY
        if len(table.macs) < MAX_NEIGHBORS:
            return len(table.macs)
        for slot in range(MAX_NEIGHBORS):
            if not table.is_active(slot) and since(now, table.alive_at[slot]) >= _STALE_MS:
                return slot
        return NOBODY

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

    def _drop(self, now: int, slot: int) -> None:
        if self.table.is_active(slot):
            if self.choices.links:
                self.choices.links.lose(slot)
            self.table.set_active(slot, False)
            if self.courier:
                self.courier.abandon(now, slot)
            self.pulse.stir(now)
