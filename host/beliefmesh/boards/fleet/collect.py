"""Fetching boards' flash logs into one run folder, over as many visits as it takes."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.errors import InputError
from beliefmesh.runs import RunWriter, layout
from beliefmesh.runs.manifest import read_manifest
from beliefmesh.runs.writer import check_folder
from beliefmesh.sites.site import Site
from beliefmesh_core import records
from beliefmesh_node.board import paths


def fetch_log(board: Connection, progress: Callable[[float], None]) -> bytes:
    """The whole log of a stopped board, oldest record first. The board keeps it."""
    sizes = board.list_folder(paths.LOGS)
    done, total = 0, sum(sizes.values())
    if not total:
        raise BoardError(
            f"{board.label}: it has no log on its flash. "
            "Boards keep one after `beliefmesh deploy`, unless --log-to is serial."
        )

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress(done / total)

    return b"".join(
        board.read_file(f"{paths.LOGS}/{name}", advance) or b"" for name in sorted(sizes)
    )


def joined(earlier: bytes, later: bytes) -> bytes:
    """Two fetches of one log as one. Nothing is lost that the board has since overwritten."""
    for line in reversed(earlier.splitlines(keepends=True)):
        if line.endswith(b"\n") and records.decode(line.decode("latin-1")):
            if line in later:
                return earlier[: earlier.rindex(line)] + later[later.rindex(line) :]
            break
    return earlier + later


class Collection:
    """A run folder that grows by a few boards at a time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.names: dict[bytes, str] = {}
        """Each board that is expected, by MAC."""
        self._logs: dict[bytes, Path] = {}
        if not layout.is_run_folder(folder):
            check_folder(folder, overwrite=False)
        elif read_manifest(folder).scenario or (folder / layout.STORE).exists():
            raise InputError(f"{folder} holds a run that was not collected: choose another --out")
        else:
            self._read()

    def expect(self, names: Mapping[bytes, str], kind: layout.Kind, site: Site | None) -> None:
        """List more boards, so that `verify` misses them until they are fetched."""
        for mac, name in names.items():
            if mac not in self.names:
                taken = name in self.names.values()
                self.names[mac] = f"{name} {mac.hex(':')}" if taken else name
        (self.folder / layout.LOGS).mkdir(parents=True, exist_ok=True)
        # A RunWriter starts a folder afresh, so it writes beside the logs and not over them.
        with tempfile.TemporaryDirectory(dir=self.folder) as draft:
            listed = list(self.names.values())
            RunWriter(Path(draft), None, list(self.names), kind, names=listed, site=site).finish()
            for name in (layout.MANIFEST, layout.SITE, layout.EVENTS):
                if Path(draft, name).exists():
                    Path(draft, name).replace(self.folder / name)
        self._read()

    def add(self, mac: bytes, log: bytes) -> None:
        path = self._logs[mac]
        draft = path.with_name(path.name + ".part")
        draft.write_bytes(joined(path.read_bytes(), log) if path.exists() else log)
        draft.replace(path)
        for verdict in (layout.RESULT, layout.INSTANCE, layout.REPORT):  # on fewer logs
            (self.folder / verdict).unlink(missing_ok=True)

    def missing(self) -> list[str]:
        return [name for mac, name in self.names.items() if not self._logs[mac].exists()]

    def _read(self) -> None:
        manifest = read_manifest(self.folder)
        for name, mac in manifest.macs.items():
            self.names[mac] = name
            self._logs[mac] = self.folder / layout.LOGS / manifest.log_files[name]
