from types import SimpleNamespace

import pytest

from beliefmesh.report import write_pcap
from beliefmesh.runs import open_run
from beliefmesh.scenario import Fault
from beliefmesh.verdict import judge_run
from tests.support.recorded import record_run
from tests.support.sniffing import frames_of


def _exported(folder, **options):
    record_run(folder / "run", **options)
    run = open_run(folder / "run")
    write_pcap(run, folder / "run.pcap")
    return SimpleNamespace(
        run=run,
        result=judge_run(run).result,
        path=folder / "run.pcap",
        frames=frames_of(folder / "run.pcap"),
        mac=lambda name: run.macs[name].hex(":"),
    )


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    return _exported(folder, weights="measured", b=1, connect=True, duration_s=20)


@pytest.fixture(scope="session")
def given(tmp_path_factory):
    faults = (Fault(8, "reboot", "gate"), Fault(15, "kill", "well"))
    return _exported(tmp_path_factory.mktemp("given"), faults=faults, duration_s=35, log="payloads")


@pytest.fixture
def judge(tmp_path):
    def judged(data, network=None):
        (tmp_path / "air.cap").write_bytes(data)
        return judge_run(open_run(tmp_path / "air.cap", network)).result

    return judged
