import pytest

from beliefmesh.replay import site_from_run
from beliefmesh.report import write_pcap
from beliefmesh.runs import open_run
from beliefmesh.runs.manifest import read_truth
from beliefmesh.scenario import Fault
from beliefmesh.verdict import verify_run
from tests.support.command import cli, result_of
from tests.support.recorded import NAMES, record_run, small_site


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    record_run(folder, weights="measured", task="links", loss=0.1)
    return folder


def test_a_run_on_given_weights_stands_for_its_whole_site(eventful):
    site, original = site_from_run(open_run(eventful)), small_site()
    assert site.instance.names == NAMES
    assert site.instance.weights.tolist() == original.instance.weights.tolist()
    assert site.positions.tolist() == original.positions.tolist()
    assert "--radius has no effect" in cli("solve", eventful, "--radius", 3)[2]


def test_measured_links_are_rerun_with_another_b_task_and_fault(measured):
    captured = verify_run(open_run(measured))
    assert result_of("solve", measured, "-b", 2)["links"]["optimum"] == captured.links.optimum
    rerun = result_of("simulate", measured, "-b", 1, "--task", "both", "--kill", "gate@8")
    assert rerun["nodes"] == list(NAMES[1:])
    assert rerun["links"]["optimum"] < captured.links.optimum
    assert rerun["centers"]["valid"]


def test_the_radio_itself_is_recovered_from_the_logs(measured):
    heard = site_from_run(open_run(measured), radio=True).trace.mean
    true = read_truth(measured, len(NAMES)).receptions
    strong = [pair for pair, reception in true.items() if reception.delivery > 0.85]
    assert len(strong) > len(NAMES)
    for pair in strong:
        assert heard[pair].rssi == pytest.approx(true[pair].rssi, abs=1)
        assert heard[pair].delivery == pytest.approx(true[pair].delivery, abs=0.12)
    assert result_of("simulate", measured, "--weights", "measured")["links_found"] > 0.9


def test_a_killed_node_keeps_the_links_that_it_had_measured(tmp_path):
    record_run(tmp_path, weights="measured", faults=(Fault(10, "kill", "gate"),))
    run = open_run(tmp_path)
    instance = site_from_run(run).instance
    had = run.histories["gate"].view_at(10)[1].neighbors
    assert had
    assert all(instance.link("gate", run.name_of(mac)) is not None for mac in had)


def test_loose_logs_give_the_sites_numbers_back(eventful):
    instance, original = site_from_run(open_run(eventful / "logs")).instance, small_site().instance
    assert len(instance.edges) == len(original.edges)
    assert sorted(instance.weights) == pytest.approx(sorted(original.weights), rel=1e-5)
    assert sorted(instance.center_costs) == pytest.approx(sorted(original.center_costs), rel=1e-5)


def test_a_folder_that_is_no_run(tmp_path):
    status, _, err = cli("solve", tmp_path)
    assert status == 2
    assert "not a run folder" in err


def test_a_capture_is_a_site_too(measured, tmp_path):
    write_pcap(open_run(measured), tmp_path / "air.pcap")
    from_air, from_logs = (result_of("solve", run) for run in (tmp_path / "air.pcap", measured))
    assert from_air["links"]["optimum"] == pytest.approx(from_logs["links"]["optimum"])


def test_a_capture_without_numbers_and_a_lone_log_say_why_they_are_no_site(eventful, tmp_path):
    write_pcap(open_run(eventful), tmp_path / "air.pcap")
    for run, why in (
        (tmp_path / "air.pcap", "no measured weights"),
        (eventful / "logs" / "gate.log", "a folder with the logs of both its ends"),
    ):
        status, _, err = cli("simulate", run)
        assert status == 2 and why in err


def test_a_radio_is_not_made_up_where_the_receptions_are_unknown(measured, tmp_path):
    write_pcap(open_run(measured), tmp_path / "air.pcap")
    record_run(tmp_path / "sparse", weights="measured", log="sparse")
    for run in ("air.pcap", "sparse"):
        status, _, err = cli("simulate", tmp_path / run, "--weights", "measured")
        assert status == 2 and "does not show what each node" in err
