"""A run folder of format 1, which every later version must read. See tools/make_run_fixture.py."""

import json
import shutil
from pathlib import Path

import pytest

from beliefmesh.replay import explain, replay_run, site_from_run
from beliefmesh.runs import open_run
from beliefmesh.sites import load_site
from beliefmesh.verdict import verify_run
from beliefmesh_node import NODE_VERSION

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format1" / "run"


def assert_keeps(new, old):
    """Keys may be added, and the wording of warnings may change."""
    if isinstance(old, dict):
        for key in old.keys() - {"warnings"}:
            assert_keeps(new[key], old[key])
    else:
        assert new == (pytest.approx(old) if isinstance(old, float) else old)


def test_it_gives_the_result_that_it_was_stored_with(tmp_path):
    folder = shutil.copytree(
        FIXTURE, tmp_path / "run", ignore=shutil.ignore_patterns("result.json")
    )
    result = verify_run(open_run(folder))
    assert (result.verdict, result.nodes) == ("pass", ["gate", "Küche 3", "barn", "well"])
    assert_keeps(json.loads(result.to_json()), json.loads((FIXTURE / "result.json").read_bytes()))
    assert list(load_site(FIXTURE / "instance.json").instance.names) == result.nodes


def test_it_explains_and_stands_as_a_site():
    run = open_run(FIXTURE)
    assert explain(run, "Küche 3", exact=True).links[0].startswith("Küche 3 holds")
    assert site_from_run(run).instance.names == run.names


def test_it_replays_or_says_that_the_code_differs():
    run = open_run(FIXTURE)
    replay = replay_run(run)
    if run.node_versions == {NODE_VERSION}:
        assert replay.verdict == "pass", "the node behaves differently: raise NODE_VERSION"
    else:
        assert (replay.verdict, replay.divergences) == ("incomplete", [])
        assert replay.problems[0].startswith("the code differs")
