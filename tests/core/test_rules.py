"""The broadcast rules against the paper's per-neighbor rules, written out here on their own."""

from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from beliefmesh_core import link_rule
from beliefmesh_core.center_rule import CenterRule
from beliefmesh_core.columns import Columns
from beliefmesh_core.fixed import INFINITE, MAX_COST, MAX_WEIGHT, without
from beliefmesh_core.link_rule import LinkRule

NODES = 6
schedules = st.lists(st.integers(0, NODES - 1), min_size=1, max_size=40)


def graphs(largest):
    numbers = st.integers(0, 4) | st.integers(0, largest)  # small ones make ties
    return st.dictionaries(st.sampled_from(list(combinations(range(NODES), 2))), numbers)


def wire(graph, make):
    numbers = graph | {(j, i): number for (i, j), number in graph.items()}
    around = [sorted(j for i, j in numbers if i == node) for node in range(NODES)]
    rules = [make(Columns(len(others))) for others in around]
    for i, j in numbers:
        rules[i].reset(around[i].index(j), numbers[i, j])
    return numbers, around, rules


@given(graphs(MAX_WEIGHT), st.integers(1, 7), schedules)
def test_two_numbers_give_the_per_neighbor_link_messages(graph, b, schedule):
    w, around, rules = wire(graph, lambda columns: LinkRule(columns, b))
    a = dict.fromkeys(w, 0)
    for i in schedule:
        rules[i].update(bytes(range(len(around[i]))))
        for j in around[i]:
            offers = [max(w[i, k] - a[k, i], 0) for k in around[i] if k != j] + [0] * b
            a[i, j] = int(0.25 * a[i, j] + 0.75 * sorted(offers, reverse=True)[b - 1] + 0.5)
            rules[j].hear(around[j].index(i), rules[i].hi, rules[i].lo)
            assert rules[j].inbox[around[j].index(i)] == a[i, j]
            assert rules[i].outbox[around[i].index(j)] == a[i, j]


@given(
    graphs(MAX_COST), st.lists(st.integers(0, MAX_COST), min_size=NODES, max_size=NODES), schedules
)
def test_three_numbers_give_the_per_neighbor_center_messages(graph, opening, schedule):
    c, around, rules = wire(graph, CenterRule)
    r, a = dict.fromkeys(c, 0), dict.fromkeys(c, 0)
    for i in schedule:
        rules[i].opening = opening[i]
        rules[i].update(bytes(range(len(around[i]))))
        for j in around[i]:
            others = [k for k in around[i] if k != j]
            as_center = -opening[i] + sum(r[k, i] for k in others)
            d = max([as_center] + [-c[i, k] + a[k, i] for k in others])
            r[i, j] = (r[i, j] + max(0, -c[i, j] - d) + 1) // 2
            a[i, j] = (a[i, j] + as_center - d + 1) // 2
            here, there = around[i].index(j), around[j].index(i)
            rules[j].hear(there, rules[i].s, rules[i].m1, rules[i].m2)
            assert (rules[j].r_in[there], rules[j].a_in[there]) == (r[i, j], a[i, j])
            assert (rules[i].r_out[here], rules[i].a_out[here]) == (r[i, j], a[i, j])


def test_a_stale_term_gives_a_message_between_the_two_ranks():
    assert [without(10, 4, own) for own in (-5, 4, 5, 9, 10, 50)] == [10, 10, 9, 5, 4, 4]


def test_estimates_follow_the_margin():
    rule = LinkRule(Columns(1), 1)
    rule.reset(0, 1000)
    found = []
    for rule.inbox[0] in (989, 990, 1010, 1011):
        found.append(rule.estimate(0))
    assert found == [link_rule.YES, link_rule.UNDECIDED, link_rule.UNDECIDED, link_rule.NO]


def test_a_node_that_may_not_be_a_center_makes_its_only_neighbor_one():
    _, _, (barred, dear, *_) = wire({(0, 1): MAX_COST}, CenterRule)
    barred.opening, dear.opening = INFINITE, MAX_COST
    for _ in range(20):
        for sender, receiver in ((barred, dear), (dear, barred)):
            sender.update(b"\0")
            receiver.hear(0, sender.s, sender.m1, sender.m2)
    assert dear.favors_opening()
    assert not barred.favors_opening()
