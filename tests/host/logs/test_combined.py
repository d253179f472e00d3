"""Several boards' logs in one file, and logs that a terminal or a collector has reshaped."""

import csv
import io
import json
import re
from itertools import chain, zip_longest

import pytest

import beliefmesh
from beliefmesh.errors import InputError
from beliefmesh.replay import replay_run
from beliefmesh.runs import open_run
from tests.support.sitefiles import CASES

NAMES = ["ash", "elm", "oak"]


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """Each board's lines."""
    folder = tmp_path_factory.mktemp("three") / "run"
    beliefmesh.simulate(CASES / "three.csv", out=folder)
    return {name: (folder / "logs" / f"{name}.log").read_text().splitlines(True) for name in NAMES}


def in_turns(logs, form):
    """One line of each board after another, each as `form(second, name, line)` writes it."""
    turns = chain(*zip_longest(*([(name, line) for line in logs[name]] for name in logs)))
    return "".join(form(n / 7, *turn) for n, turn in enumerate(filter(None, turns)))


def as_csv(*cells):
    csv.writer(text := io.StringIO()).writerow(cells)
    return text.getvalue()


def check_whole(path):
    result = beliefmesh.verify(path)
    assert (result.verdict, result.nodes) == ("pass", NAMES)
    assert (result.links.value, result.centers.value) == (7, 4)
    assert not any(re.search("damaged|missing|lost", warning) for warning in result.warnings)
    assert replay_run(open_run(path)).verdict == "pass"


def test_one_log_after_another(logs, tmp_path):
    (tmp_path / "all").write_text("".join(chain(*logs.values())))
    check_whole(tmp_path / "all")


@pytest.mark.parametrize(
    "form",
    [
        lambda s, name, line: f"{1900000000 + s:.6f};{name};{line}",
        lambda s, name, line: f"{name} | 10:{s // 60:02.0f}:{s % 60:06.3f} {line}",
        lambda s, name, line: f"[{s:.0f}] \x1b[32mm3-{NAMES.index(name)}\x1b[0m (pid {s}): {line}",
        lambda s, name, line: f"{s} {['hall 1', 'hall 2', 'shed 1'][NAMES.index(name)]}: {line}",
        lambda s, name, line: as_csv(s, NAMES.index(name), "r", line.strip()),
        lambda s, name, line: json.dumps({"time": s, "node": name, "line": line}) + "\n",
    ],
    ids=["IoT-LAB", "name first", "name in the middle", "two words", "CSV", "JSON"],
)
def test_lines_that_a_collector_labelled(logs, tmp_path, form):
    (tmp_path / "all").write_text(in_turns(logs, form), encoding="utf-8-sig")
    check_whole(tmp_path / "all")


def test_mixed_lines_with_no_label_are_refused(logs, tmp_path):
    for boards in (logs, {name: logs[name] for name in NAMES[:2]}):
        (tmp_path / "all").write_text(in_turns(boards, lambda s, _, line: f"{s:.3f} {line}"))
        with pytest.raises(InputError, match=r"all, line \d+: the records of several boards"):
            open_run(tmp_path / "all")


def test_gaps_and_damage_stay_with_their_board(logs, tmp_path):
    ash, elm, oak = logs.values()
    altered = oak[40].replace(" *", "0 *")
    lines = [*ash[:30], *ash[35:], elm[0], *elm[1:20], *elm[22:], *oak[:40], altered, *oak[41:]]
    (tmp_path / "all").write_text("".join(lines))
    run = open_run(tmp_path / "all")
    counts = [len(list(run.records(name))) for name in NAMES]
    assert counts == [len(ash) - 5, len(elm) - 2, len(oak) - 1]
    assert f'"line": {lines.index(altered) + 1}' in replay_run(run).to_json()


def test_a_board_that_never_says_who_it_is_gets_a_warning(logs, tmp_path):
    boards = logs | {"oak": [line for line in logs["oak"] if " node " not in line]}
    (tmp_path / "all").write_text(in_turns(boards, lambda s, name, line: f"{s};{name};{line}"))
    run = open_run(tmp_path / "all")
    assert run.names == ("ash", "elm")
    assert any("which board wrote the lines of 'oak'" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    "saved",
    [
        lambda lines: "".join(lines[:30]).encode("utf-16") + "".join(lines[30:]).encode(),
        lambda lines: re.sub("(.{120})(?=.)", "\\1\n", "".join(lines)).encode(),
        lambda lines: re.sub(" +\n", "\n", re.sub("(.{40})", "\\1\n", "".join(lines))).encode(),
    ],
    ids=["UTF-8 after UTF-16", "wrapped", "wrapped and trimmed"],
)
def test_logs_as_a_terminal_saved_them(logs, tmp_path, saved):
    for name, lines in logs.items():
        (tmp_path / f"{name}.log").write_bytes(saved(lines))
    check_whole(tmp_path)
