"""`--burst` and `--jam`: on the simulator's radio, as options, and in the run folder."""

import json
from itertools import groupby
from statistics import mean, stdev

import pytest

import beliefmesh
from beliefmesh.errors import InputError
from beliefmesh.plan import make_plan
from beliefmesh.runs import open_run
from beliefmesh.scenario import Jam, Scenario
from beliefmesh.simulator import LiveSimulation
from beliefmesh.simulator.channel import Channel
from tests.support.command import cli
from tests.support.networks import radio_site

TRIANGLE = radio_site(3, {(0, 1): -60, (0, 2): -60, (1, 2): -60})
STEP_S = 0.02


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.csv").write_text("source,target,weight\na,b@1+2,5\nb@1+2,c,9\nc,d,5\n")
    return tmp_path / "site.csv"


def channel(**options):
    return Channel(make_plan(TRIANGLE, Scenario(**options)))


def lost(radio, sender, receiver, seconds, start_s=0):
    steps = range(round(seconds / STEP_S))
    return [radio.hear(sender, receiver, start_s + n * STEP_S) is None for n in steps]


@pytest.mark.parametrize(("share", "mean_s"), [(0.1, 1.0), (0.5, 3.0)])
def test_bursts_take_their_share_of_time_and_have_exponential_lengths(share, mean_s):
    losses = lost(channel(loss=share, burst=mean_s), 0, 1, 6000)
    lengths = [len(list(spell)) * STEP_S for out, spell in groupby(losses) if out]
    assert mean(losses) == pytest.approx(share, rel=0.15)
    assert (mean(lengths), stdev(lengths)) == pytest.approx((mean_s, mean_s), rel=0.15)


def test_a_burst_belongs_to_its_receiver_and_to_the_seed_whatever_is_sent():
    def losses(sender, receiver, seed=0):
        return lost(channel(loss=0.3, burst=1, seed=seed), sender, receiver, 60)

    assert losses(0, 1) == losses(2, 1) != losses(0, 2)
    assert losses(0, 1) != losses(0, 1, seed=1)
    assert lost(channel(loss=0.3, burst=1), 0, 1, 30, start_s=30) == losses(0, 1)[1500:]


def test_bursts_of_no_loss_and_of_total_loss_and_ones_that_begin_in_mid_run():
    assert all(lost(channel(loss=1, burst=0.5), 0, 1, 20))
    radio = channel(burst=0.5)
    assert not any(lost(radio, 0, 1, 20))
    radio.loss = 0.5
    assert mean(lost(radio, 0, 1, 400, start_s=20)) == pytest.approx(0.5, abs=0.08)


def test_a_jam_cuts_both_directions_of_its_node_or_of_all_for_its_time():
    radio = channel(jams=(Jam(5, 1), Jam(1, 2, "0")))

    def cut(at_s):
        pairs = [(a, b) for a in range(3) for b in range(3) if a != b]
        return {pair for pair in pairs if radio.hear(*pair, at_s) is None}

    assert cut(0.999) == cut(3) == cut(4.999) == cut(6) == set()
    assert cut(1) == cut(2.999) == {(0, 1), (0, 2), (1, 0), (2, 0)}
    assert len(cut(5)) == 6


@pytest.mark.parametrize("desk", [False, True])
def test_no_node_is_told_of_bursts_or_jams(desk):
    calm = make_plan(TRIANGLE, Scenario(loss=0.1))
    rough = make_plan(TRIANGLE, Scenario(loss=0.1, burst=1, jams=(Jam(1, 2, "0"),)))
    assert rough.settings(0, calm.macs, 1, desk=desk) == calm.settings(0, calm.macs, 1, desk=desk)


def test_a_run_waits_out_its_jams_and_its_folder_keeps_them(site, tmp_path):
    options = {"loss": 0.05, "burst": 0.1, "jam": ["b@1+2@12+2e+1", "@9+0.5"]}
    result = beliefmesh.simulate(site, out=tmp_path / "run", **options)
    run = open_run(tmp_path / "run")
    assert (run.scenario.burst, run.jams) == (0.1, [Jam(9, 0.5), Jam(12, 20, "b@1+2")])
    assert result.verdict == "pass" and run.judged_s > 32
    assert result.settled_s < 9 and 0 < result.healed_s < run.judged_s - 32
    assert result == beliefmesh.verify(tmp_path / "run")
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert "in bursts of 0.1 s" in page and "b@1+2 jammed from 12 to 32 s" in page

    rerun = LiveSimulation(make_plan(run.site, run.scenario))
    rerun.settle()
    assert (rerun.now, rerun.counted("sent")) == (run.judged_s, result.frames)
    assert beliefmesh.simulate(tmp_path / "run", **options) == result


def test_a_live_jam_is_recorded_and_one_that_outlasts_the_run_is_named(site, tmp_path):
    with beliefmesh.start_simulation(site, out=tmp_path / "run") as network:
        network.run_until(10)
        network.jam(0.5)
        network.jam(60, "d")
        network.run_until(30)
        assert network.node("d").links == []
    assert open_run(tmp_path / "run").jams == [Jam(10, 0.5), Jam(10, 60, "d")]
    assert "d was still jammed when the run ended" in beliefmesh.verify(tmp_path / "run").warnings


def test_a_damaged_jam_in_a_run_folder_is_named(site, tmp_path):
    beliefmesh.simulate(site, jam="@1+1", duration=2, out=tmp_path / "run")
    manifest = json.loads((tmp_path / "run/run.json").read_text())
    manifest["scenario"]["jams"][0]["duration_s"] = -1
    (tmp_path / "run/run.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"run\.json: damaged"):
        open_run(tmp_path / "run")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--jam", "a@5"], "--jam a@5: expected [NODE]@START+SECONDS"),
        (["--jam", "5+2"], "--jam 5+2: expected"),
        (["--jam", "@5+2+1"], "--jam @5+2+1: expected"),
        (["--jam", "@5+0"], "--jam @5+0: must start at second 0 or later, and last"),
        (["--jam", "a@-1+2"], "--jam a@-1+2: must start"),
        (["--jam", "@1+inf"], "--jam @1+inf: must start"),
        (["--jam", "@nan+1"], "--jam @nan+1: must start"),
        (["--jam", "z@1+1"], "--jam z@1+1: site has no node of that name"),
        (["--jam", "@9+1", "--duration", "9"], "--jam @9+1: the run ends at 9 s"),
        (["--loss", "0.1", "--burst", "0"], "--burst 0: must be from 0.001 to 86,400"),
        (["--loss", "0.1", "--burst", "nan"], "--burst nan: must be"),
    ],
)
def test_bad_input_names_the_option_and_the_cause(site, arguments, message):
    status, _, errors = cli("simulate", site, *arguments)
    assert status == 2 and message in " ".join(errors.split())


@pytest.mark.parametrize("option", [("--burst", "1"), ("--jam", "@1+1")])
def test_they_need_a_radio_that_is_made_up(site, option):
    status, _, errors = cli("run", site, "--loss", "0.1", *option)
    assert status == 2 and f"{option[0]} needs --virtual" in errors
    status, _, errors = cli("solve", site, *option)
    assert status == 0 and f"{option[0]} has no effect" in errors


def test_bursts_without_loss_get_a_warning(site):
    status, _, errors = cli("simulate", site, "--burst", "1")
    assert status == 0 and "--burst has no effect without --loss" in errors
