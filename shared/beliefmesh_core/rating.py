"""From what two nodes measured of each other to the one weight and cost that both hold.

A rating is a strength and a delivery, a byte each. The formulas are symmetric and in integers,
so both ends get the same bits.
"""

NOISE_FLOOR_DBM = -95  # about where an ESP32 stops hearing frames at 1 Mbit/s
_STRONGEST = 190  # 0 dBm; keeps a weight under 2**21
USABLE_PERCENT = 40  # a link that delivers less cannot be told from a dead one in time
# Collisions alone take a fifth of the frames while a network starts, so differences above this
# say more about the moment than about the link.
GOOD_PERCENT = 70

WEIGHT_SCALE = 4 * GOOD_PERCENT * GOOD_PERCENT  # steps in one dB
_RECIPROCAL = 1 << 29
COST_SCALE = _RECIPROCAL / WEIGHT_SCALE  # steps in one 1/dB


def strength(rssi_sum: int, frames: int) -> int:
    """The mean margin over the noise floor, in half dB."""
    margin = (4 * (rssi_sum - frames * NOISE_FLOOR_DBM) + frames) // (2 * frames)
    return max(1, min(margin, _STRONGEST))


def weight(strength_a: int, percent_a: int, strength_b: int, percent_b: int) -> int:
    """The mean margin, marked down for poor delivery either way; 0 if the link is not usable."""
    if min(percent_a, percent_b) < USABLE_PERCENT:
        return 0
    margin = min(strength_a, _STRONGEST) + min(strength_b, _STRONGEST)
    return margin * min(percent_a, GOOD_PERCENT) * min(percent_b, GOOD_PERCENT)


def cost(link_weight: int) -> int:
    """The reciprocal of the weight, as d**2 is of d**-2."""
    return _RECIPROCAL // link_weight
