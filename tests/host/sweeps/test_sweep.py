import json
import subprocess
import sys
from pathlib import Path

import pytest

import beliefmesh
from beliefmesh.sweeps import workers
from tests.support.command import cli
from tests.support.sweeping import table
from tools.sites import line_site


def test_each_row_is_what_simulate_gives(site):
    vary = ["--vary", "radius=16,22", "--vary", "kill=,well@9"]
    status, out, _ = cli("sweep", site, *vary, "--seeds", 2, "-b", 2, "--out", "out", "--json")
    rows, lines = json.loads(out)["rows"], table("out")
    assert status == any(row["verdict"] != "pass" for row in rows)
    assert list(lines[0])[:4] == ["radius", "kill", "seed", "verdict"]
    assert [(line["radius"], line["kill"], line["seed"]) for line in lines] == [
        (radius, kill, seed) for radius in ("16", "22") for kill in ("", "well@9") for seed in "01"
    ]
    for row, line in zip(rows, lines, strict=True):
        own = {keyword: row[keyword] for keyword in ("radius", "kill", "seed")}
        result = beliefmesh.simulate(site, b=2, **own)
        expected = {
            "verdict": result.verdict,
            "nodes": 5 if row["kill"] else 6,
            "frames": result.frames,
            "healed_s": result.healed_s,
            "links_edges": len(result.links.edges),
            "centers_gap": result.centers.gap,
            "centers_count": len(set(result.centers.assignment.values())),
        }
        assert row == row | expected
        assert float(line["links_value"]) == result.links.value

    same = {"vary": {"radius": [16, 22], "kill": [None, "well@9"]}, "seeds": 2, "b": 2}
    assert beliefmesh.sweep(site, **same, out="again", workers=1).to_json() == out.strip()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--vary los=0,1", "--vary los: there is no such option to vary; did you mean loss?"),
        ("--vary out=a,b", "--vary out: there is no such option to vary"),
        ("--vary b", "--vary b: expected OPTION=VALUES"),
        ("--vary b=", "--vary b: it has no values"),
        ("--vary b=2,,3", "--vary b=: must be a whole number"),
        ("--vary b=2,2.5", "--vary b=2.5: must be a whole number"),
        ("--vary b=2,0", "--vary b=0: must be at least 1"),
        ("--vary loss=0,nan", "--vary loss=nan: must be from 0 to 1"),
        ("--vary loss=0,0.0", "--vary loss=0: that value is there twice"),
        ("--vary task=links,link", '--vary task=link: must be "links" or'),
        ("--vary connect=maybe", "--vary connect=maybe: must be true or false"),
        ('--vary sheet="open', "a quote or a line end is out of place"),
        ("--vary kill=well@5,nobody@5", "--vary kill=nobody@5: --kill nobody@5: yard has no node"),
        ("--vary kill=well@5,well", "--vary kill=well: --kill well: expected NODE@SECONDS"),
        ("--vary encoding=utf-8,none", "--vary encoding=none: "),
        ("--vary b=2,3 --kill nobody@5", "error: --kill nobody@5: yard has no node"),
        ("--vary b=2 --vary b=3", "--vary b: it is varied twice"),
        ("--vary b=2 -b 4", "--vary b: -b is given too"),
        ("--vary seed=1,2 --seeds 2", "--vary seed: --seeds is given too"),
        ("--seeds 0", "--seeds 0: must be at least 1"),
        ("--vary b=1,2 --seeds 9000000000", "that makes 18,000,000,000 runs"),
        ("--workers 2 --scheduler unused", "--workers is for this computer"),
    ],
)
def test_a_mistake_exits_2_before_anything_runs(site, arguments, cause):
    status, out, err = cli("sweep", site, *arguments.split(), "--out", "out")
    assert (status, out, Path("out").exists()) == (2, "", False)
    assert cause in err


def test_runs_that_fail_or_are_refused_are_rows(site):
    vary = ["--vary", "task=centers,links", "--vary", "connect=true,false", "--vary", "loss=1,0"]
    status, out, _ = cli("sweep", site, *vary, "--radius", 16, "--duration", 20, "--out", "out")
    lines = table("out")
    assert [line["verdict"] for line in lines] == ["error"] * 2 + ["fail", "pass"] * 3
    assert lines[0]["problems"].startswith("'--connect joins the pieces")
    assert (lines[0]["frames"], bool(lines[2]["problems"])) == ("", True)
    assert status == 1
    assert out.startswith("FAIL     8 runs: 3 fail, 3 pass, 2 error")
    assert "2 errors: --connect joins" in out


def test_a_run_that_crashes_is_a_row_and_is_tried_again(site, monkeypatch):
    def crashing(calls):
        return whole([(lambda _: 1 / 0, None), *calls[1:]])

    whole = workers.pickled
    with monkeypatch.context() as patch:
        patch.setattr(workers, "pickled", crashing)
        first = beliefmesh.sweep(site, seeds=3, out="out")
    assert [row["verdict"] == "error" for row in first.rows] == [True, False, False]
    assert first.verdict == "fail"
    assert first.rows[0]["problems"] == "ZeroDivisionError: division by zero"
    second = beliefmesh.sweep(site, seeds=3, out="out")
    assert (second.reused, second.rows[1:]) == (2, first.rows[1:])
    assert second.rows[0]["frames"]


def test_a_loaded_site_and_a_run_are_sites_too(site):
    loaded = beliefmesh.load_site(site, radius=16)
    result = beliefmesh.simulate(loaded, out="run")
    for source, out in ((loaded, "a"), ("run", "b")):
        (row,) = beliefmesh.sweep(source, out=out).rows
        assert row["links_optimum"] == pytest.approx(result.links.optimum)
    with pytest.raises(beliefmesh.InputError, match="radius: yard is loaded"):
        beliefmesh.sweep(loaded, {"radius": [16, 20]}, out="c")


def test_a_script_needs_no_guard_and_hears_nothing(site):
    Path("plan.py").write_text(
        "import beliefmesh\n"
        "print('started')\n"
        f"print(beliefmesh.sweep('{site}', 'time_limit=9,inf', out='out').to_json())\n"
    )
    ended = subprocess.run([sys.executable, "plan.py"], capture_output=True, text=True, check=True)
    started, printed = ended.stdout.splitlines()
    assert (started, ended.stderr) == ("started", "")
    assert [row["time_limit"] for row in json.loads(printed)["rows"]] == [9, "inf"]


def test_a_row_has_the_current_of_its_hungriest_battery_node(tmp_path):
    options = {"gateway": "a", "battery": "c", "duration": 60, "workers": 1, "out": tmp_path}
    rows = beliefmesh.sweep(line_site([9, 8]), {"publish_every": [5, 10]}, **options).rows
    assert [row["battery_ma"] for row in rows] == pytest.approx([9.5, 5.0], rel=0.1)
