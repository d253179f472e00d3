import shutil

import pytest

from beliefmesh.scenario import Fault
from tests.support.recorded import record_run


@pytest.fixture(scope="session")
def eventful(tmp_path_factory):
    """Long enough for a second checkpoint, with loss, a reboot and a death. Do not change it."""
    folder = tmp_path_factory.mktemp("eventful")
    faults = (Fault(12, "reboot", "well"), Fault(20, "kill", "silo"))
    record_run(folder, loss=0.1, faults=faults, duration_s=40, connect=True)
    return folder


@pytest.fixture
def copy(eventful, tmp_path):
    return shutil.copytree(eventful, tmp_path / "run")
