import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beliefmesh.boards.images.image import CHIPS, first_micropython, read_image
from beliefmesh.errors import InputError
from tests.support.rom_loader import make_image, program

GOOD = make_image(0, 0x1000)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("image") / "firmware.bin"

    def read(data):
        path.write_bytes(data)
        return read_image(path)

    return read


def test_ids_and_offsets_are_those_of_esptool():
    script = (
        "from esptool.targets import ROM_LIST\n"
        "for rom in ROM_LIST[1:]:\n"  # the first is the ESP8266, whose images have no id
        "    print(rom.IMAGE_CHIP_ID, rom.CHIP_NAME, rom.BOOTLOADER_FLASH_OFFSET)"
    )
    listed = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert {f"{number} {chip.name} {chip.offset}" for number, chip in CHIPS.items()} <= set(listed)


def test_an_image_merged_from_address_zero_loses_its_padding(read):
    image = read(b"\xff" * 0x1000 + GOOD)
    assert (image.chip.name, image.chip.offset, image.data) == ("ESP32", 0x1000, GOOD)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a flash image"),
        (b"<!doctype html>" * 9, "not a flash image"),
        (b"UF2\n" + bytes(508), "a UF2 file"),
        (program(0, bytes(100_000)), "no partition table.*app-bin"),
        (GOOD[:-1], "cut short"),
        (GOOD[:0xF000], "cut short"),
        (GOOD[:-100] + b"?" + GOOD[-99:], "damaged"),
        (GOOD[:100] + b"?" + GOOD[101:], "damaged"),
        (make_image(16, 0), "ESP32-H2, which has no Wi-Fi"),
        (make_image(999, 0), "not an image for any ESP32"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_not_boot_is_refused(read, data, cause):
    with pytest.raises(InputError, match=rf"firmware\.bin: .*{cause}"):
        read(data)


@given(st.integers(0, len(GOOD) - 1))
def test_no_cut_passes(read, length):
    with pytest.raises(InputError):
        read(GOOD[:length])


def test_newer_chips_need_a_newer_micropython():
    chips = ("ESP32", "ESP32S3", "ESP32C6", "ESP32-C2", "ESP32-C5", "virtual")
    versions = ["1.21", "1.21", "1.24", "1.26", "1.27", "1.21"]
    assert [first_micropython(chip) for chip in chips] == versions
