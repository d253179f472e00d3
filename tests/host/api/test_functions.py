import inspect
import json
import logging
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import beliefmesh
from beliefmesh import InputError
from beliefmesh.errors import BoardsFailed
from beliefmesh.runs import judge_run, open_run, verify_run
from beliefmesh.scenario import Fault, Scenario
from tests.support.attached import plugged_in
from tests.support.command import cli
from tests.support.sitefiles import EXAMPLES
from tests.support.virtual import eventually, needs_micropython

OFFICE = EXAMPLES / "office.csv"


def flags(options):
    for keyword, value in options.items():
        flag = "-b" if keyword == "b" else "--" + keyword.replace("_", "-")
        for each in value if isinstance(value, list) else [value]:
            yield from [flag] if each is True else [flag, each]


@pytest.mark.parametrize(
    ("command", "site", "options"),
    [
        ("simulate", "office.csv", {}),
        ("simulate", "office.csv", {"radius": 14, "b": 2, "loss": 0.1, "kill": ["Stairs@6"]}),
        ("simulate", "office.csv", {"weights": "measured", "connect": True, "b": 1, "seed": 3}),
        ("simulate", "warehouse.k7", {"duration": 9, "power_on": 2, "rx_buffer": 600}),
        ("solve", "office.csv", {"b": 2, "exponent": 3, "kill": ["Lab@1", "Stairs@2"]}),
        ("solve", "bridge.json", {"method": "bp", "schedule": "random", "damping": 0.25}),
    ],
)
def test_a_function_gives_what_its_command_gives(tmp_path, command, site, options):
    ours, theirs = tmp_path / "function", tmp_path / "command"
    result = getattr(beliefmesh, command)(str(EXAMPLES / site), out=str(ours), **options)
    _, out, err = cli(command, EXAMPLES / site, *flags(options), "--out", theirs, "--json")
    assert out == result.to_json() + "\n", err

    def files(folder):
        found = filter(Path.is_file, folder.rglob("*"))
        return {file.relative_to(folder): file.read_bytes() for file in found}

    assert files(ours) == files(theirs)


def test_verify_gives_what_its_command_gives(tmp_path):
    made = beliefmesh.simulate(OFFICE, loss=0.2, duration=1.5, out=tmp_path)
    assert beliefmesh.verify(tmp_path) == made
    _, out, _ = cli("verify", tmp_path, "--tolerance", 0, "--json")
    assert out == beliefmesh.verify(tmp_path, tolerance=0).to_json() + "\n"


def test_a_loaded_site_and_numpy_numbers_do_as_well(tmp_path):
    site = beliefmesh.load_site(OFFICE, radius=np.float32(14))
    result = beliefmesh.simulate(site, b=np.int64(2), connect=np.True_, kill="Lab@5", out=tmp_path)
    assert result == beliefmesh.simulate(OFFICE, radius=14, b=2, connect=True, kill=["Lab@5"])
    with pytest.raises(InputError, match="radius: office is loaded"):
        beliefmesh.simulate(site, radius=9)


def test_a_function_prints_nothing_and_logs_what_it_chose(capsys, caplog):
    with caplog.at_level(logging.INFO, "beliefmesh"):
        beliefmesh.simulate(OFFICE, trace_channel=11, duration=1)
    assert capsys.readouterr() == ("", "")
    told = {record.levelname: record.message for record in caplog.records}
    assert "radius" in told["INFO"] and "--trace-channel has no effect" in told["WARNING"]


@pytest.mark.parametrize(
    ("function", "site", "options", "cause"),
    [
        ("simulate", OFFICE, {"task": "link"}, "--task 'link': must be \"links\" or"),
        ("simulate", OFFICE, {"weights": "measure"}, "--weights 'measure'"),
        ("simulate", OFFICE, {"los": 0.1}, "los: there is no such option; did you mean loss"),
        ("simulate", OFFICE, {"b": 2.5}, "-b 2.5: must be a whole number"),
        ("simulate", OFFICE, {"b": True}, "-b True"),
        ("simulate", OFFICE, {"b": None}, "-b None"),
        ("simulate", OFFICE, {"loss": "0.1"}, "--loss '0.1': must be a number, from 0 to 1"),
        ("simulate", OFFICE, {"loss": float("nan")}, "--loss nan"),
        ("simulate", OFFICE, {"connect": "no"}, "--connect 'no': must be true or false"),
        ("simulate", OFFICE, {"kill": [("Lab", 3)]}, "--kill"),
        ("simulate", OFFICE, {"kill": ["Attic@3"]}, "no node of that name"),
        ("simulate", OFFICE, {"out": OFFICE / "run"}, "office.csv"),
        ("simulate", 7, {}, "7 is not the path of a site"),
        ("simulate", "nowhere.csv", {}, "nowhere.csv"),
        ("start_simulation", OFFICE, {"rx_buffer": 0}, "--rx-buffer 0"),
        ("load_site", OFFICE, {"decimal": ","}, "--decimal ','"),
        ("solve", OFFICE, {"method": "greedy"}, "--method 'greedy'"),
        ("verify", None, {}, "None is not the path of a run"),
        ("run", None, {"virtual": True}, "--virtual needs a SITE"),
        ("deploy", None, {"log_to": "disk", "port": "none"}, "--log-to 'disk'"),
        ("deploy", None, {"port": []}, "must be at least one port"),
        ("collect", "run", {"port": [3]}, r"--port \[3\]"),
    ],
)
def test_a_bad_argument_raises_before_anything_is_written(
    tmp_path, monkeypatch, function, site, options, cause
):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)  # no real port, come what may
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        getattr(beliefmesh, function)(site, **options)
    assert not any(tmp_path.iterdir())


def test_a_scenario_refuses_what_the_functions_refuse():
    for make in (
        lambda: Scenario(task="link"),
        lambda: Scenario(faults=["Lab@3"]),
        lambda: Fault(3, "die", "Lab"),
    ):
        with pytest.raises(InputError):
            make()


def test_a_run_that_was_made_with_misspelled_choices_still_opens(tmp_path):
    """The first release took them, and ran as if they had been left out."""
    made = beliefmesh.simulate(OFFICE, out=tmp_path)
    manifest = json.loads((tmp_path / "run.json").read_text())
    manifest["scenario"] |= {"task": "link", "weights": "measure", "log": "all"}
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    assert beliefmesh.verify(tmp_path) == made


def test_editing_a_result_changes_no_later_one(tmp_path):
    original = beliefmesh.simulate(OFFICE, out=tmp_path).to_json()
    run = open_run(tmp_path)
    for result in (verify_run(run), judge_run(run).result):
        result.verdict = "fail"
        result.links.edges.clear()
        result.warnings.append("edited")
    assert verify_run(run).to_json() == original == (tmp_path / "result.json").read_text().strip()


def test_help_lists_the_options_and_importing_loads_nothing():
    assert inspect.signature(beliefmesh.simulate).parameters["b"].default == 3
    assert set(beliefmesh.__all__) <= set(dir(beliefmesh))
    assert cli("--version")[1].split() == ["beliefmesh", beliefmesh.__version__]
    code = "import sys, beliefmesh; sys.exit(bool({'numpy', 'rich', 'typer'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@needs_micropython
def test_boards_are_deployed_and_collected_from_python(tmp_path, capsys):
    fleet, out = tmp_path / "fleet.toml", tmp_path / "run"
    app = tmp_path / "app.py"
    app.write_text(
        "async def main(mesh):\n"
        "    while not (mesh.links and mesh.center):\n"
        "        await mesh.changed()\n"
        "    open('/formed', 'w').close()\n"
    )
    with plugged_in(2) as boards:
        ports = [*boards.ports, tmp_path / "unplugged"]
        with pytest.raises(BoardsFailed, match="no such port") as failure:
            beliefmesh.deploy(fleet=fleet, port=ports, b=1, app=app)
        done = pickle.loads(pickle.dumps(failure.value)).done
        assert [(board.name, board.port) for board in done.boards] == [
            *zip(("n1", "n2"), boards.ports, strict=True)
        ]
        assert (done.behind, done.members) == ([], ["n1", "n2"])
        eventually(lambda: all((board.flash / "formed").exists() for board in boards))
        first = beliefmesh.collect(out, fleet=fleet, port=boards.ports[0])
        assert (first.missing, first.result) == (["n2"], None)
        second = beliefmesh.collect(out, fleet=fleet, port=boards.ports[1])
    assert second.missing == [] and second.result == beliefmesh.verify(out)
    assert second.result.links.edges == [("n1", "n2")]
    assert capsys.readouterr() == ("", "")
