import subprocess

from beliefmesh.captures import espnow
from beliefmesh.report import write_pcap
from beliefmesh.runs import open_run
from beliefmesh_core import frames
from tests.support.command import cli
from tests.support.recorded import record_run
from tests.support.sniffing import BODY_AT, frames_of
from tests.support.tools import require_tool


def test_the_layout_is_espressifs():
    packet = espnow.encode(b"SENDER", b"TARGET", b"hi", 0x123)
    mac_header = b"\xd0\0\0\0" + b"TARGET" + b"SENDER" + b"\xff" * 6 + b"\x30\x12"
    action = bytes.fromhex("7f 18fe34 00000000 dd 07 18fe34 04 01") + b"hi"
    assert packet[10:-4] == mac_header + action
    assert len(packet) - 10 - len(b"hi") == 43
    assert espnow.decode(espnow.RADIOTAP, packet) == (b"SENDER", b"TARGET", b"hi", False, True)


def test_tshark_reads_action_frames_with_nothing_malformed(given):
    wanted = (
        "wlan.fc.type_subtype wlan.fixed.category_code wlan.fcs.status _ws.malformed _ws.expert"
    )
    command = [require_tool("tshark"), "-nr", given.path, "-o", "wlan.check_checksum:TRUE"]
    command += ["-Tfields", *(f"-e{field}" for field in [*wanted.split(), "wlan.sa"])]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    rows = [line.split("\t") for line in lines]
    assert len(rows) == given.result.frames
    assert {(int(row[0], 0), *row[1:5]) for row in rows} == {(0x0D, "127", "1", "", "")}
    assert {row[5] for row in rows} == set(map(given.mac, given.run.names))


def test_each_logged_payload_is_there_in_order_with_zeros_for_its_tag(given):
    logged = [record.value.payload for record in given.run.records("gate", {"tx"})]
    sent = [frame[BODY_AT:] for _, frame in given.frames if frame[10:16] == given.run.macs["gate"]]
    assert sent == [payload + bytes(frames.TAG) for payload in logged]
    assert [time_s for time_s, _ in given.frames] == sorted(time_s for time_s, _ in given.frames)


def test_one_log_with_payloads_exports_what_it_heard(given, tmp_path):
    alone = open_run(given.run.log_paths["Küche 3"][0])
    count = write_pcap(alone, tmp_path / "one.pcap")
    counters = alone.histories["Küche 3"].counters()
    assert count == counters["sent"] + counters["heard"]
    assert {f for _, f in frames_of(tmp_path / "one.pcap")} < {f for _, f in given.frames}


def test_a_sparse_run_says_what_its_export_lacks(tmp_path):
    record_run(tmp_path / "run", log="sparse", duration_s=6)
    _, _, told = cli("report", tmp_path / "run", "--pcap", tmp_path / "few.pcap")
    assert f"{len(frames_of(tmp_path / 'few.pcap'))} frames, with zeros for their tags" in told
    assert "sent but not logged" in told
