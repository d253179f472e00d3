import pytest

from beliefmesh.runs import open_run
from beliefmesh.scenario import Fault
from beliefmesh.sites import site_from_positions
from tests.support.recorded import POSITIONS, record_run

NAMES = (
    "</script><script>alert(1)</script>",
    "Küche 3",
    "=1+1",
    '"><img src=x onerror=alert(2)>',
    "well",
    "'{{ 7*7 }} & <!--",
)


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Awkward names, bridges, loss, and a death at 10 s."""
    folder = tmp_path_factory.mktemp("yard")
    site = site_from_positions("<b>yard</b>", NAMES, POSITIONS, radius=16)
    faults = (Fault(10, "kill", "well"),)
    record_run(folder, site, b=1, connect=True, loss=0.2, faults=faults, duration_s=30)
    return open_run(folder)
