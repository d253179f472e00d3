"""The whole firmware, as `deploy` installs it, in an ESP32's heap on 32-bit MicroPython."""

import pytest

from tests.support.tools import require_micropython32
from tools.rig import room


@pytest.mark.parametrize(
    ("weights", "options", "most"),
    [
        ("given", {}, 72_000),
        ("measured", {}, 72_000),
        ("measured", {"connect": True, "app": True, "log": "payloads"}, 96_000),
        ("measured", room.EVERY_OPTION, 104_000),
        ("measured", room.OVERLOAD, 96_000),
    ],
)
def test_a_node_with_32_neighbors_forms_within_its_heap(weights, options, most):
    require_micropython32()
    settled, peak = room.heap(32, weights, **options)
    assert 40_000 < settled < peak <= most


def test_a_wake_loads_far_less_than_the_cold_start():
    require_micropython32()
    cold_start, wake = room.wakes(3, "weigh", 1)
    assert " sleep 10 02" in wake.log  # it has a center
    assert 20_000 < wake.peak_heap <= 32_000 < cold_start.peak_heap
