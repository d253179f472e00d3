import csv
import random

import pytest

from beliefmesh.boards.serial.monitor import BoardClock
from beliefmesh.runs.readings import Readings
from beliefmesh_core.ticks import MASK


def test_a_boards_clock_is_followed_for_days_through_jitter_drift_and_wrapping():
    first_ms, start_s, rate = MASK - 5000, 2.5, 1 + 40e-6
    late = random.Random(0).uniform
    clock = BoardClock(1, first_ms)
    for elapsed_s in range(0, 7 * 86400, 5):
        ms = (first_ms + round(elapsed_s * 1000 * rate)) & MASK
        clock.observe(ms, start_s + elapsed_s + late(0.005, 0.3))
    assert clock.start_s == pytest.approx(start_s, abs=0.1)
    assert clock.start_s + clock.elapsed_s / clock.rate == pytest.approx(
        start_s + elapsed_s, abs=0.2
    )


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"-3.5", "-3.5"),
        (b"=1+1", "'=1+1"),
        (b" @SUM(A1)", "' @SUM(A1)"),
        (b"-2+3", "'-2+3"),
        ('Küche, "3"'.encode(), 'Küche, "3"'),
        (b"\t=1", ""),
        (b"\xff\x00", ""),
        (b"", ""),
    ],
)
def test_a_reading_stays_text_in_a_spreadsheet_and_loses_no_byte(tmp_path, data, text):
    readings = Readings(tmp_path / "readings.csv", {b"abcdef": "=1+1"})
    readings.add(1.5, "+hub", f"616263646566 {data.hex() or '-'}")
    with (tmp_path / "readings.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1:] == [["1.500", "'+hub", "'=1+1", text, "0x" + data.hex()]]
