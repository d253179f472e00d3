"""The fixed-point range. Every number fits 24 bits on the air and 31 in any intermediate."""

MAX_NEIGHBORS = 64
MAX_WEIGHT = 1 << 21  # resolves weights that span 200,000 to 1
MAX_COST = 1 << 20
# Stands for the paper's infinities: more than any opening cost plus any link cost, and still
# under 2**30 when summed over all neighbors.
INFINITE = 1 << 22


def without(first: int, second: int, own: int) -> int:
    """What a rank would be without the listener's `own` term, from that rank and the next.

    The paper picks one of the two by testing `own` against them, which goes wrong when the sender
    missed the listener's last frame. This form is the same where the paper's applies, and
    continuous in between.
    """
    if own >= first:
        return second
    if own <= second:
        return first
    return first + second - own
