"""Run with `pytest`, on three virtual boards."""

import json
from pathlib import Path


def test_the_gateway_gets_one_fused_reading_for_each_center(testbed):
    trial = testbed.run(app=Path(__file__).with_name("fusion.py"), gateway="n3", duration=14)
    assert trial.result.verdict == "pass" and not trial.errors
    assert trial.result.delivery.arrived == len(trial.published) > 0
    assert trial.result.delivery.lost == 0
    centers = list(trial.result.centers.assignment.values())
    latest = {reading.sender: json.loads(reading.data) for reading in trial.published}
    for center in set(centers):
        assert latest[center]["nodes"] == centers.count(center)
        assert (
            20 <= latest[center]["low"] <= latest[center]["median"] <= latest[center]["high"] <= 22
        )
