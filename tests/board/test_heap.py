"""The whole firmware, as `deploy` installs it, in an ESP32's heap on 32-bit MicroPython."""

import pytest

from tests.support.tools import require_micropython32
from tools.rig import room


@pytest.mark.parametrize(
    ("weights", "every_option", "most"),
    [("given", False, 72_000), ("measured", False, 72_000), ("measured", True, 96_000)],
)
def test_a_node_with_32_neighbors_forms_within_its_heap(weights, every_option, most):
    require_micropython32()
    settled, peak = room.heap(32, weights, every_option=every_option)
    assert 40_000 < settled < peak <= most
