"""A capture of a network with a battery node."""

import pytest

from beliefmesh.captures.sniffed import read_frames
from beliefmesh.report import write_pcap
from beliefmesh.runs import open_run
from beliefmesh.verdict import judge_run
from beliefmesh_core import frames
from tests.support.recorded import record_run


def test_a_sleeper_is_asleep_in_a_capture_too(tmp_path):
    options = {"gateway": ("gate",), "battery": ("well",), "publish_every": 20, "duration_s": 100}
    record_run(tmp_path / "run", weights="measured", **options)
    run = open_run(tmp_path / "run")
    write_pcap(run, tmp_path / "air.pcap")
    own = [f for f in read_frames(tmp_path / "air.pcap", None)[0] if f.sender == run.macs["well"]]
    (offered_to,) = {frame.receiver for frame in own if frame.kind == frames.OFFER}

    logged, captured = judge_run(run).result, judge_run(open_run(tmp_path / "air.pcap")).result
    assert (logged.verdict, captured.centers.valid, captured.links.valid) == ("pass", True, True)
    assert not [problem for problem in captured.problems if "silent" in problem]
    assert captured.centers.value == pytest.approx(logged.centers.value)
    sleeper = run.macs["well"].hex(":")
    center = run.macs[logged.centers.assignment["well"]].hex(":")
    assert captured.centers.assignment[sleeper] == center == offered_to.hex(":")
    assert captured.energy[sleeper].wakes == logged.energy["well"].wakes == 4
