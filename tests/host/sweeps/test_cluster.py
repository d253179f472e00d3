import os
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import beliefmesh
from beliefmesh.errors import InputError
from beliefmesh.sweeps import cluster
from beliefmesh.sweeps.cluster import connect
from tests.support.command import cli
from tests.support.dask_cluster import LOOPBACK
from tests.support.sweeping import finished_runs, wait_for_runs


def test_the_rows_are_those_of_one_computer_though_a_worker_is_killed(dask, site):
    options = {"vary": {"radius": [16, 20], "loss": [0, 0.2]}, "seeds": 3, "weights": "measured"}
    doomed, _ = dask.add_worker(), dask.add_worker()
    with ThreadPoolExecutor() as thread:
        far = thread.submit(beliefmesh.sweep, site, **options, out="far", scheduler=dask.address)
        wait_for_runs("far", 1, while_true=lambda: not far.done())
        doomed.kill()
        assert finished_runs("far") < 11  # so that both workers were busy
    near = beliefmesh.sweep(site, **options, out="near")
    assert far.result() == near
    assert len(near.rows) == 12 and all(row["frames"] for row in near.rows)
    assert Path("far/results.csv").read_bytes() == Path("near/results.csv").read_bytes()
    assert beliefmesh.sweep(site, **options, out="far").reused == 12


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
def test_a_port_with_no_scheduler_exits_2_before_anything_runs(site, monkeypatch, listens):
    monkeypatch.setattr(cluster, "_ANSWER_S", 0.5)
    with socket.socket() as ours:
        ours.bind((LOOPBACK, 0))
        if listens:
            ours.listen()
        address = f"tcp://{LOOPBACK}:{ours.getsockname()[1]}"
        status, _, err = cli("sweep", site, "--out", "out", "--scheduler", address)
    assert (status, Path("out").exists()) == (2, False)
    assert f"--scheduler {address}: no Dask scheduler answered within 0.5 s" in err


@pytest.mark.parametrize("address", ["", f"tcp://{LOOPBACK}:port"])
def test_what_is_no_address(address):
    with pytest.raises(InputError, match="such as tcp://HOST:8786"), connect(address, print):
        pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[dask\]"), connect("unused", print):
        pass
