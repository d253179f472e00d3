import itertools
import json
import os
import subprocess
import sys
from functools import partial

import pytest
from scipy import optimize

from beliefmesh_reference.generate import random_site
from beliefmesh_reference.max_product import Variant, find_centers, find_links
from tests.support.command import cli, result_of
from tests.support.written_run import write_run

# A triangle with a tail. For b = 1 the LP takes half of each side, for 16.5; the optimum is 13.
KITE = "source,target,weight,cost\na,b,10,1\nb,c,11,2\na,c,12,4\nb,d,1,3\n"


@pytest.fixture
def kite(tmp_path):
    (tmp_path / "kite.csv").write_text(KITE)
    return tmp_path / "kite.csv"


@pytest.fixture
def field(tmp_path):
    rows = [f"{i},{x!r},{y!r}" for i, (x, y) in enumerate(random_site(40, 3)[1].tolist())]
    (tmp_path / "field.csv").write_text("\n".join(["name,x,y", *rows]))
    return tmp_path / "field.csv"


solved = partial(result_of, "solve")


def test_exact_gives_both_optima(kite):
    result = solved(kite, "-b", 1)
    links, centers = result["links"], result["centers"]
    assert (result["verdict"], result["frames"], result["settled_s"]) == ("pass", None, None)
    assert sorted(links["edges"]) == [["a", "c"], ["b", "d"]]
    assert (links["value"], links["optimum"], links["bound"]) == (13, 13, 16.5)
    assert (links["components"], links["valid"], links["undecided"]) == (2, True, None)
    assert centers["value"] == centers["optimum"] == 8
    assert "optimum 13" in cli("solve", kite, "-b", 1)[1]


def test_lp_gives_the_bound_alone(kite):
    result = solved(kite, "-b", 1, "--method", "lp", "--task", "links")
    assert {key: got for key, got in result["links"].items() if got is not None} == {"bound": 16.5}
    assert result["centers"] is None


def test_bp_calls_no_solver(kite, monkeypatch):
    monkeypatch.delattr(optimize, "milp")
    result = solved(kite, "-b", 1, "--method", "bp")
    assert (result["links"]["undecided"], result["links"]["value"]) == (3, 13)
    for task in ("links", "centers"):
        assert result[task]["valid"]
        assert result[task]["optimum"] is None and result[task]["bound"] is None


@pytest.mark.parametrize(
    ("messages", "schedule", "damping"),
    list(itertools.product(["broadcast", "per-neighbor"], ["synchronous", "random"], [0, 0.25])),
)
def test_bp_runs_the_variant_asked_for(field, messages, schedule, damping):
    result = solved(
        *(field, "--radius", 0.4, "--method", "bp", "--passes", 3, "--seed", 4),
        *("--messages", messages, "--schedule", schedule, "--damping", damping),
        *("--repair", "minimal"),
    )
    site = random_site(40, 3)[0]
    variant = Variant(messages=messages, schedule=schedule, damping=damping, seed=4)
    links = find_links(site, 3, variant, passes=3, repair="trim")
    centers = find_centers(site, variant, passes=3, repair="cover")
    assert result["links"]["value"] == pytest.approx(links.value, rel=1e-12)
    assert result["centers"]["value"] == pytest.approx(centers.value, rel=1e-12)


def test_only_smoothed_descent_reaches_the_lp(field):
    common = (field, "--radius", 0.4, "-b", 1, "--method")
    lp = solved(*common, "lp")["links"]["bound"]
    plain, smoothed = solved(*common, "dual"), solved(*common, "smoothed-dual", "--passes", 900)
    assert plain["centers"] is None and plain["links"]["valid"]
    assert plain["links"]["best_bound"] != pytest.approx(lp, rel=1e-4)
    assert smoothed["links"]["best_bound"] == pytest.approx(lp, rel=1e-4)


def test_a_stopped_solver_reports_a_bound_and_no_optimum(kite):
    stopped = (kite, "-b", 1, "--task", "links", "--time-limit", 1e-9)
    result = solved(*stopped)
    assert (result["links"]["optimum"], result["links"]["bound"]) == (None, 16.5)
    assert result["links"]["gap"] == pytest.approx(3.5 / 16.5)
    assert "no optimum was proven" in result["warnings"][0]
    assert solved(*stopped, "--tolerance", 0.05, status=1)["verdict"] == "fail"


def test_a_stopped_lp_is_incomplete(field):
    result = solved(field, "--radius", 0.4, "--method", "lp", "--time-limit", 1e-9, status=1)
    assert (result["verdict"], result["links"]) == ("incomplete", None)


def test_an_unassigned_node_is_named(tmp_path):
    (tmp_path / "site.csv").write_text("name,x,y,can_be_center\na,0,0,1\nb,1,0,0\nfar,9,0,0\n")
    result = solved(tmp_path / "site.csv", "--radius", 2)
    assert result["centers"]["assignment"] == {"a": "a", "b": "a", "far": None}
    assert "far stays unassigned" in result["warnings"][0]


CHATTY_SOLVER = """
import ctypes, sys
from scipy import optimize
from beliefmesh.cli import main

def chatty(*arguments, milp=optimize.milp, **keywords):
    if keywords["integrality"] is not None:
        ctypes.CDLL(None).puts(b"chatter")
        print("searched", file=sys.stderr)
    return milp(*arguments, **keywords)

optimize.milp = chatty
main(sys.argv[1:])
"""


@pytest.mark.skipif(os.name != "posix", reason="prints through the C library")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_what_the_solver_prints_goes_nowhere(kite, unbuffered):
    ended = subprocess.run(
        [sys.executable, "-c", CHATTY_SOLVER, "solve", kite, "-b1", "--task=links", "--json"],
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        capture_output=True,
        text=True,
        check=True,
    )
    assert (json.loads(ended.stdout)["verdict"], ended.stderr) == ("pass", "searched\n")


def test_faults_leave_the_survivors_at_their_given_costs(kite):
    result = solved(kite, "-b", 1, "--kill", "c@5", "--kill", "d@1", "--join", "d@2")
    assert (result["nodes"], result["links"]["edges"]) == (["a", "b", "d"], [["a", "b"]])
    assert result["centers"]["optimum"] == 6  # b opens for the median of its three links


def test_options_with_no_effect_are_taken_and_named(kite):
    radio = ("--loss", 0.1, "--channel", 6, "--duration", 9, "--tolerance", 0.05)
    status, _, err = cli("solve", kite, "--method", "bp", *radio)
    assert status == 0
    assert all(f"{option} has no effect" in err for option in radio[::2])
    assert cli("solve", kite)[2] == ""


def test_out_keeps_the_result_and_the_instance_and_replaces_nothing_unasked(kite, tmp_path):
    out = tmp_path / "new" / "folder"
    result = solved(kite, "--task", "links", "--kill", "d@1", "--out", out)
    assert json.loads((out / "result.json").read_text()) == result
    assert solved(out / "instance.json") == result
    assert "--overwrite" in cli("solve", kite, "--out", out)[2]
    assert solved(kite, "--out", out, "--overwrite")["centers"]
    write_run(tmp_path / "run")
    assert "holds a run" in cli("solve", kite, "--out", tmp_path / "run", "--overwrite")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-b 0", "-b 0"),
        ("--time-limit nan", "--time-limit nan"),
        ("--method bp --damping 1", "--damping 1"),
        ("--method bp --passes -1", "--passes -1"),
        ("--method bp --seed -1", "--seed -1"),
        ("--damping 0", "--damping goes with --method bp"),
        ("--method dual --task centers", "links only"),
        ("--weights measured", "no measurements"),
        ("--loss 2", "--loss 2"),
        ("--kill z@1", "--kill z@1: kite has no node"),
        ("--kill a@1 --kill b@1 --kill c@1 --kill d@1", "no node is left"),
    ],
)
def test_a_bad_option_is_named(kite, arguments, message):
    status, out, err = cli("solve", kite, *arguments.split())
    assert (status, out) == (2, "") and message in err


def test_a_trace_is_solved_on_its_means(datasets):
    result = solved(datasets / "grenoble.k7.gz")
    assert len(result["nodes"]) == 50
    assert result["links"]["optimum"] > 0 and result["centers"]["optimum"] > 0
