import json

import pytest

from beliefmesh.errors import InputError
from beliefmesh.runs import RunWriter, layout, open_run
from beliefmesh.scenario import Fault
from beliefmesh.sites import Reception
from beliefmesh.sites.nodelink import to_node_link
from beliefmesh.verdict import verify_run
from tests.support.command import cli
from tests.support.recorded import edit_line
from tests.support.written_run import BEST, END_S, path_site, start_log, start_run, write_run

NO_LINKS = {"weights": {}}
MACS = [bytes([2, 0, 0, 0, 0, number]) for number in range(12)]


def collected(folder, names, **options):
    return RunWriter(folder, None, MACS[: len(names)], "physical", names=names, **options)


def test_any_name_gets_a_log_of_its_own_inside_the_folder(tmp_path):
    names = [
        "../up",
        "/abs",
        "a",
        "A",
        "a-2",
        "CON",
        "Küche 3",
        "厨房",
        "客厅",
        "x" * 300,
        "-rf",
        "a\nb",
    ]
    paths = [collected(tmp_path, names, overwrite=True).log_path(name) for name in names]
    assert {path.parent for path in paths} == {tmp_path / "logs"}
    assert len({path.name.lower() for path in paths}) == len(names)
    assert all(layout.LOG_NAME.fullmatch(path.name) and path.stem != "CON" for path in paths)
    assert open_run(tmp_path).names == tuple(names)


def test_an_earlier_run_is_replaced_only_when_asked_and_only_its_own_files(tmp_path):
    old = write_run(tmp_path)
    verify_run(open_run(tmp_path))
    mine = [tmp_path / "notes.txt", tmp_path / "logs" / "mine.log"]
    for path in mine:
        path.write_text("keep")
    with pytest.raises(InputError, match="--overwrite"):
        start_run(tmp_path)
    with pytest.raises(InputError, match=r"mine\.log is not part of a run"):
        collected(tmp_path, ["mine"], overwrite=True)
    assert old.log_path("a").exists()

    collected(tmp_path, ["new"], overwrite=True)
    left = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert left == {*mine, tmp_path / "run.json"}


@pytest.mark.parametrize("name", ["site.json", "run.json", "report.html"])
def test_a_users_file_with_one_of_our_names_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match=name):
        collected(tmp_path, ["a"], overwrite=True, site=path_site())
    assert (tmp_path / name).read_text() == '{"mine": 1}'


def test_a_manifest_cannot_point_outside_its_folder(tmp_path):
    write_run(tmp_path)
    manifest = tmp_path / "run.json"
    manifest.write_text(manifest.read_text().replace("a.log", "../../a.log"))
    with pytest.raises(InputError, match="not the name of a log"):
        open_run(tmp_path)


def test_a_run_that_was_cut_off_opens(tmp_path):
    writer = start_run(tmp_path)
    for name, hold in BEST.items():
        start_log(writer, name).hold(3, **hold)
    writer.add_warning("a cable was loose")
    with (tmp_path / "events.jsonl").open("a") as events:
        events.write('{"event": "fau')
    result = verify_run(open_run(tmp_path))
    assert result.verdict == "pass"
    assert result.warnings[:3] == [
        "a cable was loose",
        "events.jsonl, line 6 is damaged and was left out",
        "the run was cut off, so it is judged at 3.0 s",
    ]


def test_records_carry_run_time_and_counters_add_up_over_boots(tmp_path):
    writer = start_run(tmp_path)
    start_log(writer, "a", on_s=1).stat(2, sent=5)
    again = start_log(writer, "a", boot=2)
    writer.set_clock("a", 2, at_s=12, ms=again.first_ms + 2200, rate=1.1)
    again.write(5.5, "future", "kinds are skipped")
    again.write(5.5, "stat", "sent=7 heard=1 heap=900")
    writer.add_fault(Fault(9, "reboot", "a"))
    writer.finish(END_S)
    run = open_run(tmp_path)
    stats = [(record.at_s, record.value["sent"]) for record in run.records("a", {"stat"})]
    assert stats == [(3, 5), (pytest.approx(15), 7)]
    assert run.histories["a"].counters() == {"sent": 12, "heard": 4, "heap": 900}
    assert run.faults == [Fault(9, "reboot", "a")]


def test_a_newer_format_is_refused(tmp_path):
    writer = write_run(tmp_path)
    edit_line(writer.log_path("a"), 1, lambda text: "2" + text[1:])
    status, _, err = cli("verify", tmp_path)
    assert (status, "this log has format 2" in err) == (2, True)

    (tmp_path / "run.json").write_text(json.dumps({"format": 2, "all": "different"}))
    for command in ("verify", "replay", "solve"):
        status, _, err = cli(command, tmp_path)
        assert (status, "has format 2" in err, "upgrade" in err) == (2, True, True)


@pytest.mark.parametrize("name", ["run.json", "site.json"])
@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', '{"format": "1"}', "[" * 100_000])
def test_a_damaged_file_is_named(tmp_path, name, text):
    write_run(tmp_path)
    (tmp_path / name).write_text(text)
    status, _, err = cli("verify", tmp_path)
    assert (status, name in err) == (2, True)


def test_files_that_do_not_fit_the_run_are_named(tmp_path):
    writer = write_run(tmp_path, weights="measured", views=dict.fromkeys(BEST, NO_LINKS))
    writer.set_truth({(0, 1): Reception(-60, 1e308)})
    assert "truth.json: damaged" in cli("verify", tmp_path)[2]
    layout.write_json(tmp_path / "site.json", to_node_link(path_site("abcx")))
    assert "site.json: its nodes are not those of run.json" in cli("verify", tmp_path)[2]


def test_what_is_no_run_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    assert "no such file" in cli("verify", tmp_path / "absent")[2]
    assert "no record of a beliefmesh node" in cli("verify", tmp_path / "notes.txt")[2]
