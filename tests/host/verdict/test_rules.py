"""Each rule about what the nodes hold, on a run that breaks or just keeps that rule alone."""

import math
from dataclasses import replace

import pytest

from beliefmesh.errors import InputError
from beliefmesh.result import relative_gap, within
from beliefmesh.runs import open_run
from beliefmesh.sites import Reception, Site
from beliefmesh.verdict import judge_run
from beliefmesh_core.fixed import MAX_COST
from beliefmesh_reference.instance import Instance
from tests.support.written_run import BEST, VIEWS, changed, path_site, verified, write_run

NOTHING = {name: {} for name in BEST}
ALL_OPEN = {name: {"links": hold["links"], "center": name} for name, hold in BEST.items()}


def measured(folder, holds=BEST, views=VIEWS, **options):
    return write_run(folder, holds, views, weights="measured", **options)


def with_opening(*costs):
    return Site("path", replace(path_site().instance, center_costs=costs))


def test_both_ends_must_hold_the_same_cost(tmp_path):
    measured(tmp_path, views=changed(VIEWS, a={"cost": 3}), tolerance=1)
    result = verified(tmp_path)
    dispute = "a and b disagree on the cost of their link: 3 and 1"
    assert (result.verdict, result.problems) == ("fail", [dispute])


@pytest.mark.parametrize(
    ("holds", "is_problem"),
    [
        (NOTHING, False),
        (changed(NOTHING, b={"links": "c"}), True),
        (changed(NOTHING, c={"links": "b"}), True),
        (changed(NOTHING, b={"bridges": "c"}), True),
        (changed(NOTHING, b={"center": "c"}), True),
    ],
    ids=["unused", "link", "link at the far end", "bridge", "membership"],
)
def test_a_dispute_is_a_problem_only_on_a_link_in_use(tmp_path, holds, is_problem):
    measured(tmp_path, holds, changed(VIEWS, b={"weights": {"a": 2, "c": 4}}))
    result = verified(tmp_path)
    dispute = "b and c disagree on the weight of their link: 4 and 3"
    assert (dispute in result.problems, dispute in result.warnings) == (is_problem, not is_problem)


def test_the_agreed_numbers_are_the_worse_ones_in_the_sites_units(tmp_path):
    views = changed(
        VIEWS,
        a={"weights": {"b": 8, "d": 9}, "cost": 3},  # d does not rate a
        d={"opening": "-"},
    )
    measured(tmp_path, views=views, settings={"weight_scale": 2, "cost_scale": 4})
    instance = judge_run(open_run(tmp_path)).instance
    assert instance.edges.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert instance.weights.tolist() == [1, 1.5, 1]
    assert instance.costs.tolist() == [0.75, 0.25, 0.25]
    assert instance.center_costs.tolist() == [0.5, 0.5, 0.5, math.inf]


@pytest.mark.parametrize(
    ("stated", "logged", "judged"),
    [
        (4.25, 4, 4.25),
        (4.25, 6, 6),
        (4.25, None, 4.25),
        (2 * MAX_COST, MAX_COST, 2 * MAX_COST),
        (math.inf, MAX_COST, MAX_COST),
    ],
    ids=["rounded", "changed", "no view", "clipped", "allowed after all"],
)
def test_which_opening_costs_an_application_has_changed(tmp_path, stated, logged, judged):
    views = None if logged is None else changed(VIEWS, a={"opening": logged})
    site = with_opening(stated, 2, 2, 4)
    write_run(tmp_path, views=views, settings={"app": True}, site=site, app=True)
    assert judge_run(open_run(tmp_path)).instance.center_costs[0] == judged


@pytest.mark.parametrize(
    ("holds", "named"),
    [
        (
            changed(a={"bridges": "d"}, d={"bridges": "a"}),
            "among the bridges, a holds a link to d, which is not in range",
        ),
        (
            changed(a={"center": "c"}, b={"members": ""}, c={"members": "ad"}),
            "a is a member of c, which is not in range",
        ),
        (ALL_OPEN, "centers: the answer is valid but poor: its value 12 is 100.00% from the"),
    ],
)
def test_what_else_fails(tmp_path, holds, named):
    write_run(tmp_path, holds)
    result = verified(tmp_path)
    assert (result.verdict, len(result.problems)) == ("fail", 1)
    assert result.problems[0].startswith(named)


def test_a_center_that_the_site_forbids_fails(tmp_path):
    write_run(tmp_path, site=with_opening(4, math.inf, 2, 4))
    assert verified(tmp_path).problems == ["b is a center, which the site forbids"]


def test_bridges_do_not_count_toward_b(tmp_path):
    bridges = {"a": "b", "b": "ac", "c": "bd", "d": "c"}
    write_run(tmp_path, {name: {"bridges": far} for name, far in bridges.items()}, task="links")
    assert verified(tmp_path).links.valid is True


def test_the_gap_is_from_the_optimum_and_not_from_the_relaxation(tmp_path):
    triangle = Instance.from_arrays([(0, 1), (1, 2), (0, 2)], weights=[1, 1, 1], names="abc")
    holds = {"a": {"links": "b"}, "b": {"links": "a"}, "c": {}}
    write_run(tmp_path, holds, site=Site("triangle", triangle))
    result = verified(tmp_path, tolerance=0)
    assert (result.verdict, result.links.bound, result.links.gap) == ("pass", 1.5, 0)


def test_rounding_passes_and_a_cost_above_a_free_optimum_does_not():
    assert within(relative_gap(0.1 + 0.2, 0.3), 0)
    assert within(relative_gap(0, 0), 0)
    assert not within(relative_gap(1, 0), 1000)


def test_connect_need_not_join_what_the_radio_cannot(tmp_path):
    apart = Instance.from_arrays([(0, 1), (2, 3)], weights=[1, 1], names="abcd")
    write_run(tmp_path, site=Site("apart", apart), connect=True)
    result = verified(tmp_path)
    assert result.verdict == "pass"
    assert result.warnings[0].endswith("out of range: even --connect cannot join them")


def test_links_that_are_not_valid_are_not_also_called_split(tmp_path):
    write_run(tmp_path, changed(b={"links": ""}), connect=True)
    assert [text.split(":")[0] for text in verified(tmp_path).problems] == ["one-sided link"]


@pytest.mark.parametrize("option", ["tolerance", "time_limit"])
def test_a_negative_limit_is_refused(tmp_path, option):
    write_run(tmp_path)
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')} -1: must be"):
        verified(tmp_path, **{option: -1})


def test_a_folder_that_cannot_be_written_still_gets_its_verdict(tmp_path):
    write_run(tmp_path)
    (tmp_path / "result.json").mkdir()
    result = verified(tmp_path)
    assert result.verdict == "pass"
    assert result.warnings[-1].startswith("the result could not be kept")


def both_ways(heard):
    return heard | {(far, near): each for (near, far), each in heard.items()}


CLEAR = Reception(-85, 1)  # weighs 10, and costs 0.1
PATH = both_ways({(0, 1): CLEAR, (1, 2): CLEAR, (2, 3): CLEAR})


def test_an_answer_that_is_not_valid_has_no_true_gap(tmp_path):
    measured(tmp_path, changed(b={"links": "", "members": ""})).set_truth(PATH)
    result = verified(tmp_path)
    assert (result.links_found, result.links.true_gap, result.centers.true_gap) == (1, None, None)


def test_a_link_counts_as_missed_only_if_it_is_good_both_ways_and_both_ends_run(tmp_path):
    writer = measured(tmp_path, {name: BEST[name] for name in "abc"})
    writer.set_truth(PATH | {(0, 2): CLEAR, (2, 0): Reception(-85, 0.5)})
    assert verified(tmp_path).links_found == 1


def test_a_true_cost_is_the_radios_unless_the_link_is_too_poor_to_rate(tmp_path):
    site = replace(path_site(), stated_center_costs={0: 4, 1: 2, 2: 2, 3: 4})
    heard = PATH | both_ways({(2, 3): Reception(-94, 0.1)})
    measured(tmp_path, views=changed(VIEWS, c={"cost": 9}, d={"cost": 9}), site=site).set_truth(
        heard
    )
    result = verified(tmp_path)
    paid, best = 2 + 0.1 + 2 + 9, 2 + 0.1 + 0.1 + 4
    assert result.centers.true_gap == pytest.approx(paid / best - 1, rel=1e-3)
    assert any(text.startswith("centers: the gap on the radio's true") for text in result.warnings)


def test_a_run_that_found_no_usable_link_fails(tmp_path):
    views = {name: {"weights": {}} for name in BEST}
    measured(tmp_path, NOTHING, views, task="links").set_truth(PATH)
    result = verified(tmp_path)
    assert (result.verdict, result.links_found, result.links.gap) == ("fail", 0, 0)
    assert "found none of the usable links" in result.problems[0]


def test_a_split_that_bridges_could_join_says_so(tmp_path):
    write_run(tmp_path)
    assert verified(tmp_path).warnings[0].endswith("--connect adds bridges that join them")
