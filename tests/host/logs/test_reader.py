import random
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beliefmesh.errors import InputError
from beliefmesh.logs.reader import Line, Missing, read_log
from beliefmesh.logs.text import Damage
from beliefmesh.replay import explain, replay_run, site_from_run
from beliefmesh.runs import open_run
from beliefmesh.sites import site_from_positions
from beliefmesh.verdict import judge_run
from beliefmesh_core import records, ticks
from tests.support.recorded import log_lines, record_run

LINES = [records.encode(3, number, 100 + number, "note", f"text {number}") for number in range(4)]


def wrapped(text, width):
    return re.sub(f"(.{{{width}}})(?=.)", r"\1\n", text)


def read(tmp_path, data):
    (tmp_path / "log").write_bytes(data if isinstance(data, bytes) else data.encode())
    return list(read_log([tmp_path / "log"]))


def numbers(items):
    return [item.number if isinstance(item, Line) else type(item) for item in items]


@pytest.mark.parametrize(
    "saved",
    [
        "".join(LINES).replace("\n", "\r\n"),
        "".join(LINES).replace("\n", "\r"),
        "".join(LINES).replace("\n", ""),
        "".join(LINES).encode("utf-16"),
        "".join(LINES).encode("utf-8-sig"),
        b"\xff\xfe\x80 boot noise that starts like UTF-16\n" + "".join(LINES).encode(),
        "".join(f"10:02:03.456 -> {line}" for line in LINES),
        "".join(line.replace("\n", " * 10:02:03\n") for line in LINES),
        "".join(line.replace("note", "\x1b[1;33mnote\x1b[0m") for line in LINES),
        "".join(
            f"\x1b]0;🐍 REPL\x1b\\{line}Traceback (most recent call last):\n" for line in LINES
        ),
        "".join(LINES[:3] + LINES[1:]),
        "".join(LINES[:2]).encode("utf-16") + "".join(LINES[2:]).encode(),
        "".join(LINES[:1]).encode() + "".join(LINES[1:]).encode("utf-16-be"),
        *(wrapped("".join(LINES), width) for width in (7, 12, 17, 30)),
        *(wrapped("".join(LINES), width).replace(" \n", "\r\n") for width in (12, 17, 22)),
    ],
)
def test_what_terminals_add_changes_nothing(tmp_path, saved):
    items = read(tmp_path, saved)
    assert [(item.number, item.fields) for item in items] == [(n, f"text {n}") for n in range(4)]


def test_a_cut_record_and_an_altered_one_are_told_apart(tmp_path):
    items = read(tmp_path, LINES[0] + LINES[1][:20] + LINES[2] + LINES[3].replace("text", "test"))
    assert numbers(items) == [0, Damage, Missing, 2, Damage]
    assert (items[1].fault, items[2].count) == (None, 1)
    assert (items[4].fault, items[4].line) == ("it fails its checksum", 3)


def test_numbers_and_clocks_wrap(tmp_path):
    last = records.encode(1, records.NUMBER_MASK, ticks.MASK - 1, "note", "a")
    items = read(tmp_path, last + records.encode(1, 0, 8, "note", "b"))
    assert numbers(items) == [Missing, records.NUMBER_MASK, 0]
    assert (items[2].boot_index, items[2].elapsed_ms) == (0, 10)


def test_a_boot_counter_that_was_not_saved_still_starts_a_new_boot(tmp_path):
    items = read(tmp_path, "".join(LINES) + records.encode(3, 0, 7, "boot", "reset"))
    assert [item.boot_index for item in items] == [0, 0, 0, 0, 1]


@given(st.lists(st.sampled_from([*map(str.encode, LINES), b"@bm ", b" *", b"\x1b["]) | st.binary()))
def test_no_bytes_make_the_reader_raise_or_invent_a_record(tmp_path_factory, pieces):
    items = read(tmp_path_factory.getbasetemp(), b"".join(pieces))
    found = {records.encode(*i[1:4], i.kind, i.fields) for i in items if isinstance(i, Line)}
    assert found <= set(LINES)


ODD_VALUES = ["", "-", "-1", "0", "9" * 30, "nan", "zz", ",", "ffffffffffff", "{}", "1e999", "[]"]


def mangled(lines, dice):
    """Damage that passes the checksum too, as a faulty node would write it."""
    lines = list(lines)
    for _ in range(dice.randint(1, 6)):
        kind = dice.choice(sorted({line.split(" ")[4] for line in lines}))
        at = dice.choice([n for n, line in enumerate(lines) if line.split(" ")[4] == kind])
        *head, fields = records.decode(lines[at])
        match dice.randrange(4):
            case 0:
                del lines[at : at + dice.randint(1, 5)]
            case 1:
                head[dice.randrange(3)] = dice.choice([0, 2, 1 << 28, 1 << 40, -5])
                lines[at] = records.encode(*head, fields)
            case _:
                separator = dice.choice(" ,=")
                parts = fields.split(separator)
                parts[dice.randrange(len(parts))] = dice.choice(ODD_VALUES + parts)
                lines[at] = records.encode(*head, separator.join(parts))
        lines = [line for line in lines if records.decode(line)]
    return "".join(lines)


def test_no_log_makes_a_command_raise(tmp_path):
    site = site_from_positions("three", "abc", [(0, 0), (1, 0), (2, 1)], radius=3)
    log = record_run(tmp_path, site, b=1, log="payloads", duration_s=5).log_path("b")
    lines, dice, verdicts = log_lines(log), random.Random(0), set()
    for attempt in range(80):
        log.write_text(mangled(lines, dice))
        with suppress(InputError):
            run = open_run(tmp_path if attempt % 2 else tmp_path / "logs")
            judge_run(run).result.to_json()
            replay = replay_run(run)
            verdicts.add(replay.verdict)
            replay.to_json()
            for name in run.names:
                explain(run, name, dice.uniform(0, 5), exact=name == "b").to_json()
            site_from_run(run)
    assert verdicts >= {"pass", "fail"}
