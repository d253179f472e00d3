"""A stand-in for an ESP32's ROM loader and flasher stub on a pseudo-terminal, and images for it."""

import hashlib
import os
import random
import select
import struct
import threading
import tty
import zlib
from functools import reduce
from operator import xor

# The id in images, the SPI controller and its data register, and the eFuse words of the MAC.
CHIPS = {
    "ESP32": (0, 0x3FF42000, 0x80, 0x3FF5A004),
    "ESP32-C3": (5, 0x60002000, 0x58, 0x60008844),
    "ESP32-S3": (9, 0x60002000, 0x58, 0x60007044),
    "ESP32-C5": (23, 0x60003000, 0x58, 0x600B4844),
}
FLASH_BYTES = 4 * 2**20
OLD_CONTENT = 0x5A
_FLASH_ID = 0x1640EF  # 4 MB
_END = b"\xc0"
_REFUSED, _BAD_CHECKSUM = 5, 7


def program(chip_id, body):
    """A bootloader or application with one segment, its checksum and its hash."""
    data = struct.pack("<BBBBI", 0xE9, 1, 2, 0x20, 0x40080000)
    data += struct.pack("<B3xHBHH4xB", 0xEE, chip_id, 0, 0, 0xFFFF, 1)
    data += struct.pack("<II", 0x3FFB0000, len(body)) + body
    data += bytes(15 - len(data) % 16) + bytes([reduce(xor, body, 0xEF)])
    return data + hashlib.sha256(data).digest()


def make_image(chip_id, offset):
    """A small image, laid out as MicroPython's are."""
    noise = random.Random(chip_id).randbytes
    table = struct.pack("<2sBBII16sI", b"\xaa\x50", 1, 2, 0x9000, 0x6000, b"nvs", 0)
    table += struct.pack("<2sBBII16sI", b"\xaa\x50", 0, 0, 0x10000, 0x1F0000, b"factory", 0)
    flash = (b"\xff" * offset + program(chip_id, noise(2000))).ljust(0x8000, b"\xff")
    return ((flash + table).ljust(0x10000, b"\xff") + program(chip_id, noise(40_000)))[offset:]


class RomLoader:
    """Speaks the serial protocol from `with` on. `flash` is NOR: a write only clears bits."""

    def __init__(self, chip, mac="24:0a:c4:00:00:01", stuck_byte=None):
        self.chip, self.stuck_byte = chip, stuck_byte
        self.flash = bytearray([OLD_CONTENT]) * FLASH_BYTES
        self._chip_id, self._spi, self._spi_data, efuse = CHIPS[chip]
        number = int(mac.replace(":", ""), 16)
        self._registers = {efuse: number & 0xFFFFFFFF, efuse + 4: number >> 32}
        if chip == "ESP32":
            self._registers |= {0x40001000: 0x00F01D83, 0x3FF40014: 40_000_000 // 115_200}
        self._stub = False
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    @property
    def untouched(self):
        return self.flash.count(OLD_CONTENT) == FLASH_BYTES

    def _serve(self):
        pending = b""
        while not self._stop.is_set():
            if select.select([self._master], [], [], 0.05)[0]:
                *packets, pending = (pending + os.read(self._master, 65536)).split(_END)
                for packet in filter(None, packets):
                    self._handle(packet.replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", b"\xdb"))

    def _send(self, packet):
        escaped = packet.replace(b"\xdb", b"\xdb\xdd").replace(_END, b"\xdb\xdc")
        os.write(self._master, _END + escaped + _END)

    def _reply(self, command, value=0, data=b"", error=0):
        data += bytes([bool(error), error]) + (b"" if self._stub else b"\0\0")
        self._send(struct.pack("<BBHI", 1, command, len(data), value) + data)

    def _handle(self, packet):
        _, command, _, checksum = struct.unpack_from("<BBHI", packet)
        data = packet[8:]
        words = struct.unpack_from("<4I", data.ljust(16, b"\0"))
        match command:
            case 0x08:  # sync, which on a board follows a reset
                self._stub = False
                for _ in range(8):
                    self._reply(command, 0x20120707)
            case 0x0A:  # read a register
                self._reply(command, self._registers.get(words[0], 0))
            case 0x09:  # write a register; any command to the flash chip reads its id
                if words[0] == self._spi:
                    self._registers[self._spi + self._spi_data] = _FLASH_ID
                else:
                    self._registers[words[0]] = words[1]
                self._reply(command)
            case 0x14 if self.chip != "ESP32":  # security information
                self._reply(command, data=struct.pack("<12xII", self._chip_id, 0))
            case 0x07 | 0x11 if reduce(xor, data[16:], 0xEF) != checksum:
                self._reply(command, error=_BAD_CHECKSUM)
            case 0x06:  # run what was loaded into RAM
                self._reply(command)
                self._stub = True
                self._send(b"OHAI")
            case 0xD0 if self._stub:  # erase everything
                self.flash[:] = b"\xff" * FLASH_BYTES
                self._reply(command)
            case 0x10:  # begin a compressed write
                self._address, self._inflate = words[3], zlib.decompressobj()
                self._reply(command)
            case 0x11:
                self._program(self._inflate.decompress(data[16:]))
                self._reply(command)
            case 0x13 if self._stub:
                written = self.flash[words[0] : words[0] + words[1]]
                self._reply(command, data=hashlib.md5(written).digest())
            case 0x02 | 0x04 | 0x05 | 0x07 | 0x0B | 0x0D | 0x0F | 0x12:  # nothing to model
                self._reply(command)
            case _:
                self._reply(command, error=_REFUSED)

    def _program(self, block):
        for address, byte in enumerate(block, self._address):
            if address != self.stuck_byte:
                self.flash[address] &= byte
        self._address += len(block)
