from urllib.parse import unquote

from hypothesis import given
from hypothesis import strategies as st

from beliefmesh_core import rating, records, ticks

LINE = records.encode(3, 41, 1500, "hold", "- - - -")


def test_a_record_is_found_among_other_text():
    assert records.decode(f"12:00:01 @bm 3 40 cut o{LINE.strip()}\r\n") == (
        3,
        41,
        1500,
        "hold",
        "- - - -",
    )


def test_any_changed_character_voids_a_record():
    for at, character in enumerate(LINE.strip()):
        assert records.decode(LINE[:at] + chr(ord(character) ^ 1) + LINE[at + 1 :]) is None


@given(st.text() | st.just(LINE))
def test_any_text_stays_one_record_and_comes_back(text):
    line = records.encode(1, 0, 0, "note", records.escape(text))
    assert line.count("\n") == 1
    assert unquote(records.decode(line)[4]) == text


@given(st.integers(0, ticks.MASK), st.integers(-(10**8), 10**8))
def test_times_compare_across_the_wrap(now, delay):
    assert ticks.since(ticks.after(now, delay), now) == delay


def test_a_rating_is_the_mean_margin_marked_down_for_poor_delivery():
    loud, faint = rating.strength(-60 * 40, 40), rating.strength(-70 * 40, 40)
    assert rating.weight(loud, 100, faint, 70) / rating.WEIGHT_SCALE == 30.0
    assert rating.weight(loud, 56, faint, 90) / rating.WEIGHT_SCALE == 24.0
    assert rating.weight(faint, 90, loud, 56) == rating.weight(loud, 56, faint, 90)
    assert rating.weight(loud, 100, loud, 39) == 0
