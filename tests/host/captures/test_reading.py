"""Every form of the same frames gives the same result, and damage is told."""

import random
import subprocess

import pytest

from beliefmesh.errors import InputError
from beliefmesh.report import write_report
from beliefmesh.runs import open_run
from tests.support.sniffing import (
    BEACON,
    BODY_AT,
    RADIOTAP,
    patched,
    pcap,
    pcapng,
    radiotap,
    with_fcs,
)
from tests.support.tools import require_tool


def each(frames, change):
    return [(time_s, change(frame)) for time_s, frame in frames]


def among_others(frames):
    for time_s, frame in frames:
        yield time_s, BEACON
        yield time_s, frame
        yield time_s + 0.001, patched(frame, 1, b"\x08")  # a retransmission
        yield time_s, patched(frame, BODY_AT, b"someone else's")
        yield time_s, patched(patched(frame, 1, b"\x40"), 10, b"secret")
        yield time_s, patched(patched(frame, 25, b"\x00\x50\xf2"), 10, b"vendor")


FORMS = {
    "bare": pcap,
    "bare with FCS": lambda frames: pcap(each(frames, with_fcs)),
    "bare with a false FCS": lambda frames: pcap(each(frames, lambda frame: frame + bytes(4))),
    "radiotap": lambda frames: pcap(each(frames, radiotap), RADIOTAP),
    "radiotap with FCS": lambda frames: pcap(
        each(frames, lambda frame: radiotap(with_fcs(frame), 0x10)), RADIOTAP
    ),
    "ESP-NOW 2": lambda frames: pcap(each(frames, lambda f: patched(f, BODY_AT - 1, b"\x02"))),
    "big-endian nanoseconds": lambda frames: pcap(frames, order=">", nano=True),
    "pcapng": pcapng,
    "big-endian pcapng": lambda frames: pcapng(frames, ">"),
    "two sections": lambda frames: pcapng(frames[:99], ">") + pcapng(frames[99:]),
    "among other traffic": lambda frames: pcap(among_others(frames)),
    "out of order": lambda frames: pcap(frames[300:] + frames[:300]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(measured, judge, form):
    result, expected = judge(FORMS[form](measured.frames)), judge(measured.path.read_bytes())
    assert result.links == expected.links and result.links.edges
    assert result.centers == expected.centers
    assert result.frames == len(measured.frames)
    assert result.settled_s == pytest.approx(expected.settled_s, abs=0.002)
    assert result.warnings == []


def test_it_reads_what_wireshark_writes(measured, judge, tmp_path):
    saved = tmp_path / "saved.pcapng"
    subprocess.run([require_tool("editcap"), "-F", "pcapng", measured.path, saved], check=True)
    assert judge(saved.read_bytes()) == judge(measured.path.read_bytes())


def test_the_busiest_network_is_taken_and_another_can_be_chosen(measured, given, judge):
    other = each(given.frames[:200], lambda frame: patched(frame, BODY_AT + 2, b"\x00\x07"))
    data = pcap(measured.frames + other)
    busiest = judge(data)
    assert busiest.frames == len(measured.frames)
    assert "7 (200 frames)" in busiest.warnings[0] and "--network" in busiest.warnings[0]
    assert judge(data, 7).frames == 200
    with pytest.raises(InputError, match=r"--network 8: .* holds only .*7 \(200 frames\)"):
        judge(data, 8)


def test_frames_that_arrived_broken_are_left_out(measured, judge):
    packets = each(measured.frames, lambda frame: radiotap(with_fcs(frame), 0x10))
    time_s, frame = measured.frames[-1]
    stranger = patched(frame, 10, b"\x02\0\0\0\0\x01")
    packets += [
        (time_s, radiotap(stranger + with_fcs(frame)[-4:], 0x10)),
        (time_s, radiotap(stranger, 0x40)),
        (time_s, radiotap(stranger[:-3])),
    ]
    result = judge(pcap(packets, RADIOTAP))
    assert len(result.nodes) == 6
    assert result.warnings == ["ESP-NOW frames left out as cut short or failing their FCS: 3"]


def test_a_stray_time_or_boot_counter_does_not_move_the_end(measured, judge):
    time_s, frame = measured.frames[-40]
    strays = [(time_s + 1e8, frame), (time_s, patched(frame, BODY_AT + 4, b"\x09\x09"))]
    result = judge(pcap(measured.frames + strays))
    assert result.links.valid and len(result.nodes) == 6
    assert "over an hour" in result.warnings[0] and "another boot" in result.warnings[1]


@pytest.mark.parametrize("container", [pcap, pcapng])
def test_a_cut_off_file_gives_what_came_before(measured, judge, container):
    result = judge(container(measured.frames)[:-30])
    assert result.frames == len(measured.frames) - 1
    assert result.warnings[0].startswith("the capture is cut off")


@pytest.mark.parametrize("container", [pcap, pcapng])
@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_reading_goes_on_after_damage(measured, judge, container, filler):
    start, end = (len(container(measured.frames[:count])) for count in (-60, -55))
    result = judge(patched(container(measured.frames), start, filler * (end - start)))
    assert result.warnings == [
        f"the capture is damaged in 1 place, first at byte {start:,}; "
        f"{end - start:,} bytes were skipped",
        f"by their sequence numbers, the capture lacks 5 of {len(measured.frames):,} frames",
    ]
    assert result.links.value == measured.result.links.value


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda frames: pcap([])[:10], "cut off within its header"),
        (lambda frames: pcap([]), "holds no packet"),
        (lambda frames: pcap(frames, link_type=1), "link type 1, .* monitor mode"),
        (lambda frames: pcap([(0, BEACON)] * 3), "none of its 3 packets is ESP-NOW"),
        (lambda frames: pcap(each(frames, lambda f: patched(f, BODY_AT, b"\xb2"))), "upgrade"),
        (lambda frames: pcap(each(frames, lambda f: f[:45])), "whole beliefmesh .* cut short"),
    ],
)
def test_a_capture_without_our_frames_says_why(measured, judge, make, cause):
    with pytest.raises(InputError, match=f"air.cap: .*{cause}"):
        judge(make(measured.frames[:5]))


@pytest.mark.parametrize("container", [pcap, pcapng])
def test_fuzzed_captures_give_a_result_or_a_clear_error(measured, judge, tmp_path, container):
    dice = random.Random(container.__name__)
    whole, outcomes = container(measured.frames[::4]), set()
    for turn in range(60):
        data = bytearray(whole[: dice.choice([len(whole)] * 3 + [dice.randrange(300)])])
        for _ in range(dice.choice([1, 20, 400])):
            at = dice.randrange(dice.choice([150, len(whole)]))
            data[at : at + dice.choice([1] * 30 + [0, 9])] = dice.randbytes(1)
        try:
            outcomes.add(judge(bytes(data)).verdict)
            if turn % 4 == 0:
                write_report(open_run(tmp_path / "air.cap"))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"incomplete", "refused"}
