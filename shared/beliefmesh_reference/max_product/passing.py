"""Schedules, damping and convergence: all that the two tasks have in common."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from beliefmesh_reference.instance import Floats, Instance, allowed_seconds
from beliefmesh_reference.max_product.arcs import Arcs, Block

# Both are shares of the numbers at hand, since one site's weights span many powers of ten. Damped
# messages only approach a tie, so the band for "?" is far wider than the test for a fixed point.
STILL = 1e-10
TIE = 1e-6

PASSES = 300  # the value is near its best after 30, but the "?" take some hundreds to come clear


@dataclass(frozen=True, kw_only=True)
class Variant:
    """One form of max-product."""

    messages: Literal["broadcast", "per-neighbor"] = "broadcast"
    """Receivers derive their messages from a summary, or the sender works out each one."""
    schedule: Literal["synchronous", "random"] = "synchronous"
    """In a pass, all nodes send at once, or n nodes are drawn with replacement and send in turn."""
    damping: float = 0.5
    """The share of the old message that is kept. 0 is undamped, which often oscillates."""
    seed: int = 0
    """For the random schedule."""

    def __post_init__(self) -> None:
        if self.messages not in ("broadcast", "per-neighbor"):
            raise ValueError(f"messages must be broadcast or per-neighbor, not {self.messages!r}")
        if self.schedule not in ("synchronous", "random"):
            raise ValueError(f"schedule must be synchronous or random, not {self.schedule!r}")
        if not 0 <= self.damping < 1:
            raise ValueError(f"damping must be at least 0 and under 1, not {self.damping}")


class MessagePassing(ABC):
    """The messages of one run. They start at zero."""

    _NUMBERS: int
    """How many numbers one message holds."""
    _still: Floats
    """For each arc, the largest change that counts as none."""

    def __init__(self, instance: Instance, variant: Variant | None) -> None:
        self.instance = instance
        self.variant = variant or Variant()
        self.passes = 0
        """How many passes have been made."""
        self._kept = self.variant.damping
        self._random = np.random.default_rng(self.variant.seed)
        self._arcs = Arcs(instance)
        self._inbox = np.zeros((self._NUMBERS, len(self._arcs.link)))
        self._outbox = np.empty_like(self._inbox)

    def update(self, node: int) -> None:
        """Let the node with this index send to all its neighbors."""
        block = self._arcs.block(np.array([node]))
        if block.degree:
            there = self._arcs.reverse[block.arcs]
            for inbox, sent in zip(self._inbox, self._send(block), strict=True):
                inbox[there] = self._kept * inbox[there] + (1 - self._kept) * sent[0]

    def step(self) -> None:
        """Make one pass."""
        self.passes += 1
        if self.variant.schedule == "random":
            count = len(self.instance.names)
            for node in self._random.integers(count, size=count):
                self.update(node)
            return
        for block in self._arcs.blocks:
            for outbox, sent in zip(self._outbox, self._send(block), strict=True):
                np.multiply(sent, 1 - self._kept, out=block.table(outbox))
        for inbox, outbox in zip(self._inbox, self._outbox, strict=True):
            for block in self._arcs.blocks:
                held = inbox[block.arcs]
                held *= self._kept
                held += outbox.take(self._arcs.reverse[block.arcs])

    def run(self, passes: int, time_limit: float | None = None) -> bool:
        """Step until the messages stand still or a limit is reached. True if they stand still."""
        if passes < 0:
            raise ValueError(f"passes must be 0 or more, not {passes}")
        deadline = time.monotonic() + allowed_seconds(time_limit)
        for _ in range(passes):
            if self.converged() or time.monotonic() >= deadline:
                break
            self.step()
        return self.converged()

    def converged(self) -> bool:
        """Whether the messages are a fixed point: no node would send anything new."""
        # The busiest nodes come first, since they are the last to settle.
        for block in reversed(self._arcs.blocks):
            there = self._arcs.reverse[block.arcs]
            for inbox, sent in zip(self._inbox, self._send(block), strict=True):
                if (np.abs(sent.ravel() - inbox[there]) > self._still[block.arcs]).any():
                    return False
        return True

    def _by_link(self, number: int) -> Floats:
        """Shape (m, 2): what each link's first end last sent, and what its second did."""
        return np.take(self._inbox[number], self._arcs.of_link)[:, ::-1]

    @abstractmethod
    def _send(self, block: Block) -> tuple[Floats, ...]:
        """The undamped messages out of a block: a table for each of their numbers."""
