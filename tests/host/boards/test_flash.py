"""`flash` with the real esptool, against a stand-in for the ROM loader."""

import fcntl
import io

import pytest

from beliefmesh.boards.images import flash
from beliefmesh.boards.images.image import read_image
from tests.support.attached import errors
from tests.support.command import cli
from tests.support.rom_loader import CHIPS, FLASH_BYTES, RomLoader, make_image

OFFSETS = {"ESP32": 0x1000, "ESP32-C3": 0, "ESP32-S3": 0, "ESP32-C5": 0x2000}
OTHER_MAC = "24:0a:c4:00:00:02"


@pytest.fixture
def image(tmp_path):
    def image(chip):
        path = tmp_path / "@micropython [1].bin"  # esptool would take @ for a file of arguments
        path.write_bytes(make_image(CHIPS[chip][0], OFFSETS[chip]))
        return path

    return image


def erased_but_for(path, offset):
    return (b"\xff" * offset + path.read_bytes()).ljust(FLASH_BYTES, b"\xff")


@pytest.mark.parametrize("chip", ["ESP32", "ESP32-S3", "ESP32-C5"])
def test_the_image_lands_at_the_offset_of_the_chip(image, chip):
    shares = []
    with RomLoader(chip) as rom:
        target = flash.identify(rom.port)
        assert (target.chip, target.mac.hex()) == (chip, "240ac4000001")
        flash.write(read_image(image(chip)), target, 460_800, shares.append)
    assert rom.flash == erased_but_for(image(chip), OFFSETS[chip])
    assert shares == sorted(shares) and shares[-1] == 1


def test_one_board_that_fails_leaves_the_other_flashed(image, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    path = image("ESP32-C3")
    with RomLoader("ESP32-C3", stuck_byte=0x10000) as bad, RomLoader("ESP32-C3", OTHER_MAC) as good:
        status, out, err = cli("flash", path, "--port", bad.port, "--port", good.port)
    assert status == 2
    assert "Erase 2 boards?" in err
    assert f'{bad.port} (24:0a:c4:00:00:01): esptool says "MD5' in err and "--baud 115200" in err
    assert out.startswith(f"{good.port} ({OTHER_MAC}): ESP32-C3") and bad.port not in out
    assert good.flash == erased_but_for(path, 0)


def test_an_image_for_another_chip_erases_no_board(image):
    with RomLoader("ESP32-S3") as right, RomLoader("ESP32-C3", OTHER_MAC) as wrong:
        ports = ["--port", right.port, "--port", wrong.port]
        status, _, err = cli("flash", image("ESP32-S3"), "--yes", *ports)
    assert status == 2
    assert f"{wrong.port} ({OTHER_MAC}) is an ESP32-C3" in err and "is for the ESP32-S3" in err
    assert right.untouched and wrong.untouched


@pytest.mark.parametrize(("answer", "expected"), [("\n", 1), ("", 2)])
def test_nothing_is_erased_without_a_yes(image, monkeypatch, answer, expected):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    with RomLoader("ESP32-C3") as rom:
        status, _, err = cli("flash", image("ESP32-C3"), "--port", rom.port)
    assert status == expected
    assert "Nothing was erased" in err and rom.untouched


def test_a_busy_and_a_missing_port_are_each_named(image, tmp_path):
    with RomLoader("ESP32") as rom, open(rom.port, "rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        ports = ["--port", rom.port, "--port", tmp_path / "gone"]
        status, _, err = cli("flash", image("ESP32"), "--yes", *ports)
    busy, missing = errors(err)
    assert status == 2
    assert rom.port in busy and "Close the program" in busy
    assert "gone" in missing and "Check the cable" in missing
