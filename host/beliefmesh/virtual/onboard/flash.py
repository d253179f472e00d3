"""A folder as a file system of limited size, counted in blocks as littlefs counts them."""

import io

import pins
import wire
from vfs import VfsPosix  # type: ignore[attr-defined]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = 4096
_INLINE = 128  # littlefs keeps a smaller file inside its folder's blocks
_FOLDER_BLOCKS = 2
_FOLDER = 0x4000
_ENOSPC = 28


def _blocks(size: int) -> int:
    return 0 if size <= _INLINE else -(-size // _BLOCK)


class Flash:
    def __init__(self, folder: str, size: int) -> None:
        self._files = files = VfsPosix(folder)
        self._folder = folder
        self._blocks = size // _BLOCK
        for name in ("mount", "umount", "chdir", "getcwd", "stat"):
            setattr(self, name, getattr(files, name))

    def remove(self, path: str) -> None:
        self._files.remove(path)
        pins.report(wire.FLASH_WRITE)

    def rmdir(self, path: str) -> None:
        self._files.rmdir(path)
        pins.report(wire.FLASH_WRITE)

    def rename(self, old: str, new: str) -> None:
        # A VfsPosix with a root builds both paths in one buffer, so this takes one without.
        old, new = (self._folder + path if path[:1] == "/" else path for path in (old, new))
        VfsPosix().rename(old, new)
        pins.report(wire.FLASH_WRITE)

    def ilistdir(self, folder: str) -> "Any":
        for name, kind, *_ in self._files.ilistdir(folder):
            path = folder + "/" + name if folder else name
            yield name, kind, 0, 0 if kind == _FOLDER else self._files.stat(path)[6]

    def free_blocks(self) -> int:
        return max(0, self._blocks - self._used("/"))

    def _used(self, folder: str) -> int:
        used = _FOLDER_BLOCKS
        for name, kind, _, size in self.ilistdir(folder):
            used += self._used(folder + "/" + name) if kind == _FOLDER else _blocks(size)
        return used

    def statvfs(self, _: str) -> "tuple[int, ...]":
        free = self.free_blocks()
        return (_BLOCK, _BLOCK, self._blocks, free, free, 0, 0, 0, 0, 255)

    def mkdir(self, path: str) -> None:
        self._files.mkdir(path)
        pins.report(wire.FLASH_WRITE)
        if self._used("/") > self._blocks:
            self._files.rmdir(path)
            raise OSError(_ENOSPC)

    def open(self, path: str, mode: str) -> object:
        file = self._files.open(path, mode)
        if "r" in mode and "+" not in mode:
            return file
        pins.report(wire.FLASH_WRITE)
        return _Writable(self, file, self._files.stat(path)[6])


class _Writable(io.IOBase):
    def __init__(self, flash: Flash, file: "io.FileIO", size: int) -> None:
        self._flash, self._file, self._size = flash, file, size
        for name in ("close", "flush", "read", "readinto", "readline", "seek", "tell"):
            setattr(self, name, getattr(file, name))

    def write(self, data: bytes) -> int:
        size = self._size + len(data)
        growth = _blocks(size) - _blocks(self._size)
        if growth and growth > self._flash.free_blocks():
            raise OSError(_ENOSPC)
        self._size = size
        pins.report(wire.FLASH_WRITE)
        return int(self._file.write(data))

    def __enter__(self) -> "_Writable":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
