import json
from functools import partial

import pytest

from tests.support.command import cli, result_of


def site_file(tmp_path, text, name="site.csv"):
    path = tmp_path / name
    path.write_text(text)
    return path


simulated = partial(result_of, "simulate")


def gaps(result):
    links, centers = result["links"], result["centers"]
    return (
        links and 1 - links["value"] / links["optimum"],
        centers and centers["value"] / centers["optimum"] - 1,
    )


@pytest.fixture
def line(tmp_path):
    return site_file(tmp_path, "name,x,y\na,0,0\nb,1,0\nc,3,0\nd,4,0\n")


def test_the_result_has_the_documented_shape_and_is_kept(line, tmp_path):
    result = simulated(line, "--radius", 2, "-b", 1, "--out", tmp_path / "run")
    assert result == json.loads((tmp_path / "run/result.json").read_text())
    assert (result["format"], result["verdict"], result["nodes"]) == (1, "pass", list("abcd"))
    assert 0 < result["settled_s"] < 10
    assert result["healed_s"] is None
    assert result["frames"] > 100
    expected = {"edges": [["a", "b"], ["c", "d"]], "components": 2, "undecided": 0, "valid": True}
    assert result["links"].items() >= (expected | {"value": 2, "optimum": 2, "bound": 2}).items()
    assert result["centers"]["assignment"] == {"a": "a", "b": "a", "c": "d", "d": "d"}
    assert "--connect" in " ".join(result["warnings"])
    assert (tmp_path / "run/instance.json").exists()


def test_connect_reports_its_bridges_apart(line):
    links = simulated(line, "--radius", 2, "-b", 1, "--connect")["links"]
    assert (links["bridges"], links["components"], links["value"]) == ([["b", "c"]], 1, 2)


def test_faults_leave_the_living_to_be_verified(line):
    result = simulated(line, "--radius", 2, "--join", "d@6", "--reboot", "b@9", "--kill", "a@14")
    assert result["nodes"] == ["b", "c", "d"]
    assert result["links"]["edges"] == [["b", "c"], ["c", "d"]]
    assert 3 < result["healed_s"] < 10


@pytest.mark.parametrize("weights", ["given", "measured"])
@pytest.mark.parametrize(
    ("rows", "options", "edges"),
    [
        ("name,x,y\nonly,0,0", [], []),
        ("name,x,y\na,0,0\nb,1,0\nfar,90,0", ["--radius", 9], [["a", "b"]]),
        (
            "name,x,y\na,0,0\nb,1,0\nc,2,0",
            ["--radius", 9, "-b", 500],
            [["a", "b"], ["a", "c"], ["b", "c"]],
        ),
        ("name,x,y\na,0,0\nb,1,0\nc,50,0\nd,51,0", ["--radius", 9], [["a", "b"], ["c", "d"]]),
    ],
    ids=["one node", "isolated node", "b above the degree", "split site"],
)
def test_small_odd_sites_work(tmp_path, rows, options, edges, weights):
    result = simulated(site_file(tmp_path, rows), *options, "--weights", weights)
    assert result["links"]["edges"] == edges
    assert result["centers"]["value"] == pytest.approx(result["centers"]["optimum"])


def test_nodes_that_find_no_link_fail_though_their_own_instance_is_solved(line):
    status, out, _ = cli("simulate", line, "--weights", "measured", "--loss", 1, "--json")
    result = json.loads(out)
    assert (status, result["verdict"], result["links_found"]) == (1, "fail", 0)
    assert result["links"]["gap"] == 0 and "none of the usable links" in result["problems"][0]


def test_links_of_zero_weight_and_cost_are_still_taken(tmp_path):
    result = simulated(site_file(tmp_path, "source,target,weight,cost\na,b,0,0\nb,c,0,0"))
    assert result["links"]["edges"] == [["a", "b"], ["b", "c"]]
    assert result["links"]["value"] == result["centers"]["value"] == 0


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_the_numbers_does_not_matter(tmp_path, unit):
    rows = [
        f"{a},{b},{w * unit},{unit / w}"
        for a, b, w in (("a", "b", 3), ("b", "c", 4), ("c", "d", 3))
    ]
    result = simulated(
        site_file(tmp_path, "source,target,weight,cost\n" + "\n".join(rows)), "-b", 1
    )
    assert gaps(result) == pytest.approx((0, 0))


def test_one_huge_cost_does_not_blur_the_others(tmp_path):
    rows = "name,x,y,center_cost\na,0,0,1e15\nb,1,0,7\nc,2,0,2\nd,3,0,9\n"
    assert gaps(simulated(site_file(tmp_path, rows), "--radius", 3))[1] == pytest.approx(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-b", 0], "-b 0: must be at least 1"),
        (["--radius", -1], "--radius"),
        (["--radius", "nan"], "--radius"),
        (["--loss", 1.5], "--loss 1.5: must be from 0 to 1"),
        (["--loss", "nan"], "--loss nan"),
        (["--duration", 0], "--duration 0"),
        (["--seed", -1], "--seed -1"),
        (["--tolerance", -1], "--tolerance -1"),
        (["--channel", 15], "--channel 15"),
        (["--receive-ms", -1], "--receive-ms -1"),
        (["--kill", "z@3"], "--kill z@3: site has no node of that name"),
        (["--kill", "a"], "--kill a: expected NODE@SECONDS"),
        (["--reboot", "a@-2"], "--reboot a@-2"),
        (["--kill", "a@2", "--kill", "a@3"], "already dead"),
        (["--join", "a@2", "--join", "a@3"], "already running"),
        (["--kill", "a@9", "--duration", 5], "the run ends at 5 s"),
        (["--play-trace", 60], "is not a trace"),
        (["--connect", "--task", "centers"], "--connect"),
    ],
)
def test_a_bad_option_exits_2_and_is_named(line, options, message):
    status, out, err = cli("simulate", line, *options)
    assert (status, out) == (2, "")
    assert message in err.replace("site.csv", "site")


def test_a_task_without_numbers_or_a_node_with_too_many_links_is_refused(tmp_path):
    hub = "source,target,weight\n" + "".join(f"hub,n{leaf},1\n" for leaf in range(65))
    path = site_file(tmp_path, hub)
    assert "node hub has 65 links in range" in cli("simulate", path)[2]
    path = site_file(tmp_path, "source,target,weight\na,b,1\n")
    assert "gives its links no cost" in cli("simulate", path, "--task", "centers")[2]


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("intel-lab.txt", ["--radius", 9.9], 0.005),
        ("iotlab-grenoble.csv", ["--radius", 2.005], 0.01),
        ("cap71.json", ["--task", "centers"], 0.005),
        ("cap101.json", ["--task", "centers"], 0.005),
        ("grenoble.k7.gz", ["--loss", 0.1], 0.01),
    ],
)
def test_public_sites_come_close_to_their_optima(datasets, name, options, most):
    result = simulated(datasets / name, *options, "--log", "sparse")
    assert all(gap <= most for gap in gaps(result) if gap is not None)


@pytest.mark.parametrize(("channel", "is_refused"), [(11, False), (12, True), (14, True)])
def test_a_channel_that_boards_refuse_gets_a_warning(tmp_path, channel, is_refused):
    site = site_file(tmp_path, "name,x,y\na,0,0\nb,1,0\n")
    status, _, err = cli("simulate", site, "--channel", channel)
    assert status == 0 and (f"warning: --channel {channel} works here" in err) == is_refused
