import os
import time

import psutil

from beliefmesh.errors import InputError
from beliefmesh.sweeps.workers import Cores, Failure


def test_a_call_that_raises_or_dies_costs_no_other():
    def halve(number):
        if number == 1:
            os._exit(9)
        if number == 2:
            raise InputError("two is refused")
        return 12 // (number - 3)

    outcomes = dict(Cores(2).run([(halve, number) for number in range(7)]))
    assert [outcomes[index] for index in (0, 4, 5, 6)] == [-4, 12, 6, 4]
    assert outcomes[1].cause.startswith("its process died")
    assert outcomes[2] == Failure("two is refused")
    assert outcomes[3].cause.startswith("ZeroDivisionError: ")
    assert "in halve" in outcomes[3].traceback


def test_each_call_has_a_fresh_copy_of_its_function():
    seen = []

    def remember(number):
        seen.append(number)
        return seen

    assert list(Cores(1).run([(remember, 5), (remember, 6)])) == [(0, [5]), (1, [6])]


def test_calls_run_at_the_same_time(tmp_path):
    def meet(name):
        (tmp_path / name).touch()
        deadline = time.monotonic() + 60
        while len(os.listdir(tmp_path)) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        return len(os.listdir(tmp_path))

    assert dict(Cores(2).run([(meet, "a"), (meet, "b")])) == {0: 2, 1: 2}


def test_closing_stops_a_call_that_is_under_way():
    outcomes = Cores(1).run([(lambda _: os.getpid(), None), (time.sleep, 600)])
    _, process = next(outcomes)
    assert psutil.pid_exists(process)
    outcomes.close()
    assert not psutil.pid_exists(process)


def test_no_calls():
    assert list(Cores().run([])) == []
