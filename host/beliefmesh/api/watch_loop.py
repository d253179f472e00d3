"""The loop of a watch: read, store, confirm, and now and then look at the whole."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable

from beliefmesh import feedback
from beliefmesh.api.waiting import interruptibly
from beliefmesh.api.watch_judge import Assessor, LiveJudge
from beliefmesh.boards.gateways import Gateway, Lines
from beliefmesh.gateway import table
from beliefmesh.gateway.broker import Broker
from beliefmesh.gateway.folder import Picture
from beliefmesh.gateway.watcher import REVIEW_S, Watcher
from beliefmesh.logs.packets import ROLL_CALL, Greeting, confirmation
from beliefmesh.result import Result

_POLL_S = 0.02
_NODE_STATUS_S = 5.0  # between a node's retained statuses, which change with each reading
_MOST_PROBLEMS = 3  # above the live table


class Watching:
    def __init__(
        self, watcher: Watcher, lines: Lines, broker: Broker | None, assessor: Assessor
    ) -> None:
        self._watcher, self._lines, self._broker, self._assessor = watcher, lines, broker, assessor
        self._zero = time.monotonic() - watcher.start_s(time.time())
        self._announced: str | None = None
        self._shown_s = -math.inf

    def follow(self, seconds: float, stop: threading.Event, show: Callable[[str], None]) -> None:
        end_s, review_s = self._now() + seconds, 0.0
        for gateway in self._lines.gateways:
            if gateway.greeting:
                self._greet(gateway, gateway.greeting)
        judge = LiveJudge(self._assessor)
        try:
            while not stop.is_set() and self._now() < end_s:
                self._listen()
                if result := judge.news():
                    self._tell(result)
                if self._now() >= review_s:
                    review_s = self._now() + REVIEW_S
                    self._review()
                    judge.consider(self._watcher.revision, self._now(), self._picture)
                    if feedback.shows_progress():
                        show(self._screen(judge.result))
                if self._broker:
                    self._broker.pump()
                time.sleep(_POLL_S)
        finally:
            judge.close()

    def conclude(self) -> Result:
        """Judge this moment, and write the last report."""
        self._watcher.review(self._now(), time.time(), last=True)
        picture = self._picture()
        result = interruptibly(lambda: self._assessor(picture, with_report=True))
        if self._broker:
            self._broker.show_nodes(self._watcher.status, self._unix_s())
            self._broker.show_site(result, time.time())
        return result

    def _now(self) -> float:
        return time.monotonic() - self._zero

    def _unix_s(self) -> float:
        """The time of day at the last review."""
        return time.time() - (self._now() - self._watcher.status.at_s)

    def _listen(self) -> None:
        answers: dict[Gateway, bytes] = defaultdict(bytes)
        for gateway, said in self._lines.read():
            if isinstance(said, Greeting):
                if said != gateway.greeting:
                    self._greet(gateway, said)
            elif gateway.greeting:
                self._watcher.take(gateway.mac, said.packet, self._now(), time.time())
                answers[gateway] += confirmation(said.key)
        if answers:
            self._watcher.commit(self._now(), time.time())
        for gateway, keys in answers.items():
            gateway.send(keys)

    def _greet(self, gateway: Gateway, greeting: Greeting) -> None:
        gateway.greeting = greeting
        self._watcher.greet(greeting, self._now())
        gateway.send(ROLL_CALL)  # it drops statuses while nobody listens

    def _review(self) -> None:
        self._watcher.review(now_s := self._now(), time.time())
        if self._watcher.wants_roll_call(now_s):
            self._lines.call_the_roll()
        if self._broker and now_s >= self._shown_s + _NODE_STATUS_S:
            self._shown_s = now_s
            self._broker.show_nodes(self._watcher.status, self._unix_s())

    def _warnings(self) -> list[str]:
        broker = self._broker.problem if self._broker else None
        return self._lines.warnings() + ([broker] if broker else [])

    def _picture(self) -> Picture:
        return self._watcher.picture(self._unix_s(), self._warnings())

    def _tell(self, result: Result) -> None:
        if result.verdict == "incomplete" and not (self._announced or self._watcher.is_briefed):
            return  # or each start of a watch would raise an alarm
        if self._broker:
            self._broker.show_nodes(self._watcher.status, self._unix_s())
            self._broker.show_site(result, time.time())
        if result.verdict != self._announced and not feedback.shows_progress():
            headline = table.headline(self._watcher.status, result)
            feedback.note(" - ".join([headline, *result.problems[:1]]))
        self._announced = result.verdict

    def _screen(self, result: Result | None) -> str:
        status = self._watcher.status
        problems = [*self._warnings(), *(result.problems[:_MOST_PROBLEMS] if result else ())]
        lines = [table.headline(status, result), *(f"  - {each}" for each in problems), ""]
        return "\n".join(lines + feedback.aligned(table.rows(status)))
