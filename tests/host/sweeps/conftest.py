import pytest

from tests.support.dask_cluster import DaskCluster
from tests.support.recorded import NAMES, POSITIONS


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A path that leads to the site only from this process's working folder."""
    rows = "".join(f"{name},{x},{y}\n" for name, (x, y) in zip(NAMES, POSITIONS, strict=True))
    (tmp_path / "yard.csv").write_text("name,x,y\n" + rows, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return "yard.csv"


@pytest.fixture
def dask(tmp_path):
    with DaskCluster(tmp_path) as started:
        yield started
