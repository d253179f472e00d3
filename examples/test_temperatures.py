"""Run with `pytest` on three virtual boards, or add --board=PORT for each attached one."""

from pathlib import Path


def test_every_node_gets_its_temperature_to_a_center(testbed):
    trial = testbed.run(app=Path(__file__).with_name("temperatures.py"), duration=12)
    assert trial.result.verdict == "pass" and not trial.errors
    assert {reading.sender for reading in trial.readings} == set(trial.result.nodes)
    assert all(20 <= float(reading.data) <= 22 for reading in trial.readings)
