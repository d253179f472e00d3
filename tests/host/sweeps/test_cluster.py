import os
import socket
import sys
import time

import pytest

from beliefmesh.errors import InputError
from beliefmesh.sweeps import cluster
from beliefmesh.sweeps.cluster import connect
from tests.support.dask_cluster import LOOPBACK, DaskCluster


@pytest.fixture
def dask(tmp_path):
    with DaskCluster(tmp_path) as started:
        yield started


def test_a_call_that_kills_every_worker_is_one_failure(dask):
    warnings = []
    with connect(dask.address, warnings.append) as workers:
        for _ in range(2):
            dask.add_worker()
        ((_, outcome),) = workers.run([(os._exit, 9)])
        assert outcome.cause.startswith("each worker that tried it died")
        dask.add_worker()
        outcomes = dict(workers.run([(int, "x"), (int, "7")]))
    assert (outcomes[0].cause.split(":")[0], outcomes[1]) == ("ValueError", 7)
    assert "has no workers yet" in warnings[0]


def test_a_worker_of_another_version_runs_nothing(dask):
    with connect(dask.address, print) as workers:
        dask.add_worker(version="0.0.1")
        ((_, outcome),) = workers.run([(int, "7")])
    assert outcome.cause.startswith("its worker has beliefmesh 0.0.1")
    with (
        pytest.raises(InputError, match=r"tcp://127\S+ has beliefmesh 0\.0\.1"),
        connect(dask.address, print),
    ):
        pass


def test_a_scheduler_that_dies_ends_the_wait(dask):
    dask.add_worker()
    with connect(dask.address, print) as workers:
        outcomes = workers.run([(int, "7"), (time.sleep, 600)])
        assert next(outcomes) == (0, 7)
        dask.scheduler.kill()
        with pytest.raises(InputError, match="the connection was lost"):
            next(outcomes)


@pytest.mark.parametrize("listens", [False, True], ids=["closed", "silent"])
def test_a_port_with_no_scheduler(monkeypatch, listens):
    monkeypatch.setattr(cluster, "_ANSWER_S", 0.5)
    with socket.socket() as ours:
        ours.bind((LOOPBACK, 0))
        if listens:
            ours.listen()
        address = f"tcp://{LOOPBACK}:{ours.getsockname()[1]}"
        with (
            pytest.raises(InputError, match=r"no Dask scheduler answered within 0\.5 s"),
            connect(address, print),
        ):
            pass


@pytest.mark.parametrize("address", ["", f"tcp://{LOOPBACK}:port"])
def test_what_is_no_address(address):
    with pytest.raises(InputError, match="such as tcp://HOST:8786"), connect(address, print):
        pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[dask\]"), connect("unused", print):
        pass
