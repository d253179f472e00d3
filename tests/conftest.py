import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.attached import plugged_in

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """Tests on virtual boards wait in real time, which leaves a core idle for half of a run."""
    return (os.cpu_count() or 1) + 1


@pytest.fixture
def unpaced(monkeypatch):
    """Spares `run --virtual` the nine seconds that an install takes at 115,200 baud."""
    monkeypatch.setattr("beliefmesh.boards.testbed.virtual.VirtualBoards", plugged_in)


@pytest.fixture(scope="session")
def datasets():
    """The folder of public sites, which the project does not carry."""
    folder = os.environ.get("BELIEFMESH_DATASETS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set BELIEFMESH_DATASETS to the folder of public sites")
    return Path(folder).resolve()
