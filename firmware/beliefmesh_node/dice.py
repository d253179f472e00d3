"""Seeded randomness that gives the same numbers on a board and on the host."""

from hashlib import sha256

# Multiply-with-carry in base 2**15. With this multiplier the period is about 2**29, and no
# product outgrows a small integer.
_MULTIPLIER = 32760


def scramble(data: bytes) -> int:
    """24 well-mixed bits."""
    return int.from_bytes(sha256(data).digest()[:3], "big")


class Dice:
    def __init__(self, seed: bytes) -> None:
        self.state = scramble(seed) + 1

    def below(self, bound: int) -> int:
        """From 0 to `bound` - 1, for a bound of up to 2**15."""
        self.state = _MULTIPLIER * (self.state & 0x7FFF) + (self.state >> 15)
        return (self.state & 0x7FFF) * bound >> 15
