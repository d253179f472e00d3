import gzip
import json
import shutil

import pytest

from tests.support.command import cli
from tests.support.recorded import record_run


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return record_run(tmp_path_factory.mktemp("recorded"), duration_s=8).folder


@pytest.fixture
def folder(recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(recorded, tmp_path / "run")


def test_a_kept_run_gets_a_report(tmp_path):
    (tmp_path / "site.csv").write_text("name,x,y\na,0,0\nb,1,0\n")
    status, out, told = cli("simulate", tmp_path / "site.csv", "--out", tmp_path / "run", "--json")
    assert (status, json.loads(out)["verdict"]) == (0, "pass")
    assert f"report: {tmp_path / 'run' / 'report.html'}" in told
    assert 'class="pass"' in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_it_writes_each_export(folder, tmp_path):
    starts = {"csv": b"\xef\xbb\xbfkind", "graphml": b"<?xml", "svg": b"<?xml", "pcap": b"\xd4\xc3"}
    flags = [word for kind in starts for word in (f"--{kind}", f"result.{kind}")]
    status, out, _ = cli("report", folder, *flags)
    assert status == 0 and out.startswith("PASS")
    for kind, start in starts.items():
        assert (tmp_path / f"result.{kind}").read_bytes().startswith(start)


def test_the_same_run_gives_the_same_page_and_replaces_it(folder):
    cli("report", folder)
    first = (folder / "report.html").read_bytes()
    assert cli("report", folder)[0] == 0
    assert (folder / "report.html").read_bytes() == first


@pytest.mark.parametrize("flag", ["--out", "--csv", "--pcap"])
def test_a_users_file_is_replaced_only_when_asked(folder, tmp_path, flag):
    (tmp_path / "mine").write_text("mine")
    status, _, told = cli("report", folder, flag, "mine")
    assert status == 2 and "--overwrite" in told
    assert (tmp_path / "mine").read_text() == "mine" and not (folder / "report.html").exists()
    assert cli("report", folder, flag, "mine", "--overwrite")[0] == 0
    assert (tmp_path / "mine").read_bytes() != b"mine"


def test_out_without_an_extension_is_a_folder(folder, tmp_path):
    assert cli("report", folder, "--out", "new/", "--csv", "new/links.csv")[0] == 0
    assert {file.name for file in (tmp_path / "new").iterdir()} == {"links.csv", "report.html"}


@pytest.mark.parametrize(
    ("file", "advice"),
    [
        ("run/run.json", "name the run's folder, run"),
        ("site.csv", "`beliefmesh simulate`"),
        ("gate.log.gz", "packed with gzip"),
    ],
)
def test_a_file_that_is_no_run_gets_advice(folder, tmp_path, file, advice):
    (tmp_path / "site.csv").write_text("name,x,y\na,0,0\n")
    (tmp_path / "gate.log.gz").write_bytes(gzip.compress((folder / "logs/gate.log").read_bytes()))
    status, _, told = cli("report", file)
    assert status == 2 and advice in told


def test_a_near_miss_of_a_name_gets_the_right_one(folder):
    assert "did you mean gate?" in cli("replay", folder, "--explain", "Gate")[2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--csv", "run/logs/gate.log"], "part of the run"),
        (["--out", "run/run.json"], "part of the run"),
        (["--csv", "both", "--svg", "both"], "also named by --csv"),
        (["--svg", "run"], "this is a folder"),
        (["--svg", "nowhere/map.svg"], "there is no folder nowhere"),
    ],
)
def test_a_bad_file_name_is_refused(folder, flags, cause):
    status, _, told = cli("report", folder, "--overwrite", *flags)
    assert status == 2 and cause in told


def test_loose_logs_get_a_layout_and_their_report_is_not_taken_for_a_log(folder):
    for _ in range(2):
        status, out, _ = cli("report", folder / "logs", "--json")
        assert status == 0 and not any("html" in text for text in json.loads(out)["warnings"])
    assert "laid out by their links" in (folder / "logs" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("lost", ["gate.log", "*.log"])
def test_missing_logs_give_a_report_that_names_them(folder, lost):
    for log in (folder / "logs").glob(lost):
        log.unlink()
    assert (
        cli("report", folder, "--svg", "s", "--csv", "c", "--graphml", "g", "--pcap", "p")[0] == 1
    )
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert 'class="incomplete"' in page and "gate never reported" in page
