import json

import pytest

from beliefmesh.replay import explain
from beliefmesh.replay.reasons import Reasons
from beliefmesh.runs import Hold, Neighbor, View, open_run
from beliefmesh.verdict import verify_run
from beliefmesh_core.fixed import INFINITE
from tests.support.command import cli
from tests.support.recorded import NAMES, small_site


def neighbor(name, weight=0, cost=0, **values):
    defaults = {"inbox": 0, "outbox": 0, "estimate": "0", "price": 0, "r": 0, "a": 0}
    defaults |= {"open": False, "pays": 0, "fallback": 0}
    return Neighbor(name.encode(), weight, cost, **defaults | values)


def reasons(hold, *neighbors, opening=50):
    view = View(opening, {each.mac: each for each in neighbors})
    return Reasons("me", hold, view, bytes.decode, weight_scale=10, cost_scale=1)


def test_links_name_messages_margins_and_what_the_runner_up_lacked():
    sentences = reasons(
        Hold(links=(b"a",)),
        neighbor("a", 80, inbox=10, outbox=20, estimate="1"),
        neighbor("b", 70, inbox=25, outbox=60, price=30),
        neighbor("c", 90, price=120),
    ).links(b=1)
    assert list(sentences) == [
        "me holds 1 of at most 1 link, with 3 neighbors to choose from.",
        "The link to a weighs 8. Max-product chose it: the messages are 1 from a and 2 to it, "
        "which leaves a margin of 5.",
        "The runner-up is b, with weight 7. Max-product left it out: the messages are 2.5 from b "
        "and 6 to it, which leaves a margin of -1.5. To take it, me would give up a (8) and b "
        "would give up a link of 3, so it lacks 4.",
        "A link to c would weigh 9, but c is full, and its lightest link weighs 12.",
    ]


def test_a_member_is_told_the_price_of_each_alternative():
    sentences = reasons(
        Hold(center=b"a"),
        neighbor("a", cost=10, open=True),
        neighbor("b", cost=25, open=True),
        neighbor("c", cost=4, pays=9),
    ).center(b"me")
    assert list(sentences) == [
        "me is a member of a, at a cost of 10.",
        "The runner-up is the center b, at 25: 15 more in all.",
        "Joining c would cost only 4, but it is not a center.",
        "Being a center itself would cost 50 and save its neighbors 5: 35 more in all.",
    ]


@pytest.mark.parametrize(
    ("fallback", "expected"),
    [
        (40, "close and join b for 30, and its members would pay 34 more: 14 more in all."),
        (INFINITE, "It cannot close: a has no other center."),
    ],
)
def test_a_center_is_told_what_closing_would_cost(fallback, expected):
    around = neighbor("a", cost=6, pays=6, fallback=fallback), neighbor("b", cost=30, open=True)
    _, closing = reasons(Hold(center=b"me", members=(b"a",)), *around).center(b"me")
    assert closing.endswith(expected)


def test_explanations_agree_with_the_result_and_the_site(copy):
    run, instance = open_run(copy), small_site().instance
    result = verify_run(run)
    for name in result.nodes:
        explanation = explain(run, name)
        assert explanation.neighbors == explain(run, name, exact=True).neighbors
        linked = {row.name for row in explanation.neighbors if "link" in row.roles}
        assert linked == {b if a == name else a for a, b in result.links.edges if name in (a, b)}
        for row in explanation.neighbors:
            weight = instance.weights[instance.link(name, row.name)]
            assert row.weight == pytest.approx(weight, rel=1e-5)
        assert result.centers.assignment[name] in explanation.center[0]


def test_replay_gives_the_numbers_between_two_views(eventful):
    run = open_run(eventful)
    logged, exact = (explain(run, "gate", 2.6, exact=exact) for exact in (False, True))
    assert "replayed" in exact.source
    assert [row.inbox for row in exact.neighbors] != [row.inbox for row in logged.neighbors]
    assert "has not finished" in exact.links[1]


def test_every_moment_can_be_explained(eventful):
    run = open_run(eventful)
    for name in NAMES:
        for at_s in run.histories[name].view_times():
            explanation = explain(run, name, at_s)
            assert bool(explanation.links) == run.running(name, at_s)
    assert explain(run, "silo", 30).source == "silo had been killed by then, and held nothing."


@pytest.mark.parametrize("name", ["Küche 3", "=1+1", "[red]barn"])
def test_the_command_keeps_a_name_as_text(eventful, name):
    status, out, _ = cli("replay", eventful, "--explain", name, "--at", 10)
    assert status == 0
    assert out.startswith(f"{name} at 10.0 s.")
    assert json.loads(cli("replay", eventful, "--explain", name, "--json")[1])["node"] == name


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--explain", "shed"), "has no node of that name"),
        (("--explain", "gate", "--at", "41"), "--at 41: must be from 0 to 40"),
        (("--explain", "gate", "--at", "nan"), "--at nan"),
        (("--at", "3"), "--at goes with --explain"),
    ],
)
def test_bad_options(eventful, arguments, message):
    status, _, err = cli("replay", eventful, *arguments)
    assert status == 2
    assert message in err
