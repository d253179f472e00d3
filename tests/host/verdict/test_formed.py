"""`settled_s` is null unless the network had formed by the first fault."""

import pytest

import beliefmesh
from beliefmesh.scenario import Fault
from tests.support.written_run import BEST, END_S, VIEWS, changed, start_log, start_run, verified
from tools.sites import small_site

NOBODY = {name: {"weights": {}} for name in BEST}
BRIDGED = changed(b={"bridges": "c"}, c={"bridges": "b"})


def settled_s(folder, early, views=VIEWS, **options):
    """The nodes hold `early` from second 2, a reboots at 5, and all hold the best from 8."""
    writer = start_run(folder, **options)
    for name in BEST:
        log = start_log(writer, name)
        log.hold(2, **early.get(name, {}))
        log.view(2, **views[name])
        log.hold(8, **BRIDGED[name])
        log.view(8, **VIEWS[name])
        log.stat(END_S)
    writer.add_fault(Fault(5, "reboot", "a"))
    writer.finish(END_S)
    return verified(folder).settled_s


@pytest.mark.parametrize("weights", ["given", "measured"])
@pytest.mark.parametrize(
    ("early", "views"),
    [
        ({}, NOBODY),
        ({}, VIEWS),
        ({name: BEST[name] for name in "ab"}, changed(VIEWS, c=NOBODY["c"], d=NOBODY["d"])),
        (changed(d={"links": ""}), VIEWS),
        (changed(c={"links": ""}, d={"links": ""}), VIEWS),
        (changed(c={"members": ""}, d={"center": ""}), VIEWS),
        (changed(c={"members": ""}), VIEWS),
        (changed(b={"bridges": "c"}), VIEWS),
    ],
    ids=[
        "still measuring",
        "still passing beliefs",
        "half still measuring",
        "a one-sided link",
        "a link to be made",
        "no center",
        "a member not yet listed",
        "a one-sided bridge",
    ],
)
def test_a_network_that_was_still_forming_has_no_time(tmp_path, early, views, weights):
    assert settled_s(tmp_path, early, views, weights=weights) is None


@pytest.mark.parametrize(("early", "expected"), [(BEST, None), (BRIDGED, 2)])
def test_with_connect_the_bridges_are_part_of_forming(tmp_path, early, expected):
    assert settled_s(tmp_path, early, connect=True) == expected


def test_a_poor_network_has_formed_too_though_some_nodes_have_no_link(tmp_path):
    assert settled_s(tmp_path, {"b": {"links": "c"}, "c": {"links": "b"}}, task="links") == 2


def test_a_node_that_nothing_can_serve_holds_nothing_up(tmp_path):
    early = changed(c={"members": "", "center": "b"}, b={"members": "ac"}, d={"center": ""})
    views = changed(VIEWS, c={"opening": "-"}, d={"opening": "-"})
    assert settled_s(tmp_path, early, views) == 2


@pytest.mark.parametrize("log", ["references", "sparse"])
@pytest.mark.parametrize("task", ["links", "both"])
def test_on_the_simulator(log, task):
    def run(at_s):
        options = {"weights": "measured", "b": 1, "task": task, "log": log}
        return beliefmesh.simulate(small_site(1, 5), reboot=f"n2@{at_s}", duration=22, **options)

    assert run(1.96).settled_s is None
    assert 3 < run(20).settled_s < 19


@pytest.mark.parametrize("jam", ["@0+3", "n2@0+3", "@1.2+3"])
def test_a_jam_before_the_network_has_formed(jam):
    result = beliefmesh.simulate(small_site(1, 5), weights="measured", jam=jam)
    assert result.settled_s is None and result.healed_s > 0
