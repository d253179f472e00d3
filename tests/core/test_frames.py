import hmac
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beliefmesh_core import frames
from beliefmesh_core.tags import Tagger

DECODERS = (
    frames.decode_header,
    frames.decode_belief,
    frames.decode_survey,
    frames.decode_claim,
    frames.decode_message,
)
HEAD = frames.header(frames.BELIEF, 1, 1, 1)
FIXTURE = json.loads((Path(__file__).parents[1] / "fixtures/format1/frames.json").read_text())


@settings(max_examples=1000)
@given(st.binary(max_size=260), st.sampled_from([b"", HEAD]))
def test_no_bytes_make_a_decoder_raise(noise, head):
    payload = head + noise
    decoded = [decode(payload) for decode in DECODERS]
    if len(payload) < frames.HEADER:
        assert decoded == [None] * len(DECODERS)
    for at in decoded[2][4] if decoded[2] else ():
        assert len(frames.decode_entry(payload, at)) == 6


@given(
    st.lists(st.integers(-(2**23), 2**23 - 1), min_size=5, max_size=5), st.sampled_from([2, 3, 5])
)
def test_a_belief_keeps_its_numbers_within_32_bytes(numbers, count):
    payload = HEAD + frames.belief(numbers[:count])
    assert frames.decode_belief(payload) == numbers[:count]
    assert len(payload) + frames.TAG <= 32


def test_the_longest_survey_and_claim_fit_a_frame():
    entries = [frames.entry(bytes(6), 63, 3, 65535, 2**24 - 1, 190, 70)] * frames.MAX_ENTRIES
    survey = frames.survey(255, 64, 0, 0, entries)
    claim = frames.claim(255, 64, 0, (0,) * 7, bytes(frames.ROUTE), bytes(64))
    assert frames.HEADER + max(len(survey), len(claim)) + frames.TAG <= 250


@given(st.binary(min_size=32, max_size=32), st.integers(0, 12), st.binary())
def test_a_tag_is_a_cut_hmac_sha256_that_binds_a_unicast_to_its_receiver(key, kind, body):
    payload = frames.header(kind, 1, 1, 1) + body
    ends = b"sendertarget" if kind in (4, 5, 6, 7, 8) else b"sender"
    expected = hmac.digest(key, ends + payload, "sha256")[:8]
    assert Tagger(key).tag(b"sender", b"target", payload) == expected


def test_a_short_key_is_refused():
    with pytest.raises(ValueError, match="32 bytes"):
        Tagger(b"secret")


@pytest.mark.parametrize("example", FIXTURE["frames"], ids=lambda example: example["what"])
def test_frames_of_format_1_still_read_the_same(example):
    frame = bytes.fromhex(example["frame"])
    payload, tag = frame[: -frames.TAG], frame[-frames.TAG :]
    tagger = Tagger(bytes.fromhex(FIXTURE["key"]))
    sender, receiver = (bytes.fromhex(FIXTURE[end]) for end in ("sender", "receiver"))
    assert tagger.matches(sender, receiver, payload, tag)
    assert list(frames.decode_header(payload)) == example["header"]
    body = list(getattr(frames, "decode_" + example["as"])(payload))
    if example["as"] == "survey":
        body[4] = [[payload[at : at + 6], *frames.decode_entry(payload, at)] for at in body[4]]
    assert json.loads(json.dumps(body, default=bytes.hex)) == example["body"]
