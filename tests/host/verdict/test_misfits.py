"""`verify` names boards with other settings, and those that their neighbors left alone."""

import pytest

from beliefmesh.runs import open_run
from tests.support.written_run import BEST, END_S, Log, start_log, start_run, verified

STRANGER = bytes(range(6))


def run_with(folder, records=(), **settings):
    """`records` are each a node, second, kind and fields, in which {a} is the MAC of a."""
    writer = start_run(folder)
    macs = {name: mac.hex() for name, mac in zip("abcdx", [*writer.macs, STRANGER], strict=True)}
    for name, hold in BEST.items():
        log = start_log(writer, name, **{"b": 1} | settings.get(name, {}))
        log.hold(2, **hold)
        for node, at_s, kind, fields in records:
            if node == name:
                log.write(at_s, kind, fields.format(**macs))
        log.stat(END_S + 5)
    writer.finish(END_S)


def said(folder, words):
    return [text for text in verified(folder).warnings if words in text]


@pytest.mark.parametrize("part", ["", "logs"], ids=["run folder", "loose logs"])
@pytest.mark.parametrize(
    ("settings", "differs"),
    [
        ({"b": 0}, "chooses only centers instead of links and centers"),
        ({"centers": False}, "chooses only links instead of links and centers"),
        ({"measured": True, "weight_scale": 7}, "has measured weights instead of given ones"),
        (
            {"b": 0, "measured": True},
            "chooses only centers instead of links and centers, "
            "and it has measured weights instead of given ones",
        ),
    ],
)
def test_the_odd_board_is_named_even_if_it_comes_first(tmp_path, part, settings, differs):
    run_with(tmp_path, a=settings)
    assert said(tmp_path / part, "deployed") == [
        f"a was deployed with other settings than b: it {differs}"
    ]


def test_loose_logs_are_judged_by_the_settings_of_most_boards(tmp_path):
    run_with(tmp_path, a={"b": 0, "measured": True}, b={"b": 2})
    scenario = open_run(tmp_path / "logs").scenario
    assert (scenario.task, scenario.weights, scenario.b) == ("both", "given", 1)
    assert said(tmp_path / "logs", "another") == ["b was deployed with another b than c"]


def test_each_shunned_board_is_named_once_with_why_and_by_whom(tmp_path):
    run_with(
        tmp_path,
        [
            ("a", 3, "shun", "{d} 4000 unanswered"),
            ("a", 4, "shun", "{b} 4000 reboots"),
            ("a", 9, "shun", "{b} 8000 reboots and a later field"),
            ("c", 4, "shun", "{b} 4000 reboots"),
            ("d", 5, "shun", "{b} 4000 flaps"),
            ("d", 6, "shun", "{c} 0 crowd"),
            ("d", END_S + 1, "shun", "{a} 4000 flaps"),
        ],
    )
    assert said(tmp_path, "left alone") == [
        "b was left alone by a, c (it kept rebooting), and by d (its link kept being lost)",
        "d was left alone by a (it left too many probes and asks unanswered)",
    ]


@pytest.mark.parametrize("part", ["", "logs"], ids=["run folder", "loose logs"])
def test_a_shunned_board_with_no_log_goes_by_its_mac(tmp_path, part):
    run_with(tmp_path, [("a", 3, "shun", "{x} 0 settings")])
    assert said(tmp_path / part, "left alone") == [
        "00:01:02:03:04:05 was left alone by a (their settings differ)"
    ]


def test_a_pause_that_outlasts_the_run_and_a_reason_of_later_firmware(tmp_path):
    run_with(tmp_path, [("a", 3, "shun", "{b} 64000 hums")])
    assert said(tmp_path, "left alone") == [
        "b was left alone by a (hums); that had not ended when the run did"
    ]


def test_in_loose_logs_an_earlier_boot_belongs_to_another_day(tmp_path):
    for boot in (1, 2):
        log = Log(tmp_path / "a.log", "a", {"a": bytes(6)}, boot=boot)
        if boot == 1:
            log.write(3, "shun", f"{STRANGER.hex()} 0 settings")
        log.stat(60)
    assert said(tmp_path, "left alone") == []


def test_wary_nodes_share_one_warning(tmp_path):
    run_with(tmp_path, [("a", 3, "wary", "2800"), ("a", 9, "wary", "5600"), ("c", 4, "wary", "1")])
    assert said(tmp_path, "gave up") == [
        "a, c gave up neighbors that were alive, and then took up to 5.6 s longer to notice a death"
    ]


@pytest.mark.parametrize(
    ("kind", "fields"),
    [("shun", "{b} 10"), ("shun", "{b} -1 flaps"), ("shun", "b 1 flaps"), ("wary", "soon")],
)
def test_a_record_that_cannot_be_read_counts_as_damaged(tmp_path, kind, fields):
    run_with(tmp_path, [("a", 3, kind, fields)])
    assert said(tmp_path, "the log of") == ["the log of a has 1 damaged line"]
