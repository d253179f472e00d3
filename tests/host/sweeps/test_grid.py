import inspect

import numpy as np
import pytest

import beliefmesh
from beliefmesh.api.options import VARIABLE, checked
from beliefmesh.options import Option
from beliefmesh.sweeps.grid import make_grid


def grid(vary, seeds=1, options=VARIABLE, **given):
    return make_grid(options, checked(options, given), vary, seeds)


@pytest.mark.parametrize(
    ("vary", "varied"),
    [
        (["b=5, 2", "loss=0,1e-1"], {"b": [5, 2], "loss": [0, 0.1]}),
        ("--rx-buffer=500", {"rx_buffer": [500]}),
        ("connect=false,True", {"connect": [False, True]}),
        ("radius=,9.9", {"radius": [None, 9.9]}),
        ("kill=,a=1@2,a@2;b@3", {"kill": [None, ["a=1@2"], ["a@2", "b@3"]]}),
        ('sheet="Hall, east",7', {"sheet": ["Hall, east", "7"]}),
        ({"b": np.arange(1, 3), "task": "links"}, {"b": [1, 2], "task": ["links"]}),
        ({"b": 2, "kill": [None, "a@2"]}, {"b": [2], "kill": [None, ["a@2"]]}),
    ],
)
def test_values_take_their_options_kind(vary, varied):
    assert grid(vary).varied == varied


def test_runs_come_in_the_order_given_with_the_seed_last():
    runs = grid(["loss=0.1,0", "b=2"], seeds=2, seed=7).runs()
    assert [tuple(run.values()) for run in runs] == [(0.1, 2, 7), (0.1, 2, 8), (0, 2, 7), (0, 2, 8)]
    assert grid(["seed=9,4", "b=2"]).runs() == [{"b": 2, "seed": 9}, {"b": 2, "seed": 4}]
    assert grid(None).runs() == [{"seed": 0}]


def test_every_option_of_simulate_can_be_varied():
    keywords = set(inspect.signature(beliefmesh.simulate).parameters) - {"site", "out", "overwrite"}
    assert keywords == set(VARIABLE)
    assert not keywords & {"seeds", "workers", "scheduler", "vary"}


def test_an_option_that_is_added_needs_nothing_but_its_declaration():
    options = VARIABLE | {"hail_at": Option(keyword="hail_at", kind=list[float] | None)}
    made = grid("hail-at=1;2.5,3", options=options)
    assert made.varied == {"hail_at": [[1, 2.5], [3]]}
    assert made.flags(made.runs()[0]) == ["--hail-at", "1", "--hail-at", "2.5"]
