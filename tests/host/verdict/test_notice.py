"""A failed run is called young for as long as the firmware may need to act on a death."""

import pytest

import beliefmesh
from tests.support.networks import star


@pytest.mark.parametrize(("leaves", "young"), [(3, False), (64, True)])
def test_a_crowd_is_given_longer(leaves, young):
    """With 64 neighbors a node beats five times as slowly. Its dead radio makes the run fail."""
    result = beliefmesh.simulate(star(leaves), loss=1, kill="1@1", duration=13, log="sparse")
    assert result.verdict == "fail"
    assert any("may need longer" in warning for warning in result.warnings) == young
