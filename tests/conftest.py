import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def datasets():
    """The folder of public sites, which the project does not carry."""
    folder = os.environ.get("BELIEFMESH_DATASETS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set BELIEFMESH_DATASETS to the folder of public sites")
    return Path(folder).resolve()
