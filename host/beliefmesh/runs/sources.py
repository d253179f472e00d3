"""Telling a run folder from loose logs, and finding out whose each loose log is."""

from pathlib import Path

from beliefmesh.captures import is_capture
from beliefmesh.errors import InputError
from beliefmesh.logs.combined import Board, find_boards
from beliefmesh.logs.text import starts_as_log
from beliefmesh.runs import layout
from beliefmesh.runs.capture import open_capture
from beliefmesh.runs.manifest import Manifest, read_manifest
from beliefmesh.runs.run import Run
from beliefmesh.sites.nodelink import from_node_link

_NO_RECORD = "this holds no record of a beliefmesh node"
_NO_IDENTITY = (
    "no `node` record says which board wrote this log; record for over 30 s, or from a reset"
)
_PACKED = {
    b"\x1f\x8b\x08": "gzip",
    b"PK\x03\x04": "zip",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
}


def is_run(path: Path) -> bool:
    """Whether this is for `open_run`, and not a site file. Only the start of a file is read."""
    return path.is_dir() or is_capture(path) or (path.is_file() and starts_as_log(path))


def open_run(path: Path, network: int | None = None) -> Run:
    """Open a run folder, one log saved from a terminal, a folder of such logs, or a capture.

    `network` chooses among the networks in a capture.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    if is_capture(path):
        return open_capture(path, network)
    if network is not None:
        raise InputError(f"--network goes with a packet capture, and {path} is not one")
    return _open_folder(path) if layout.is_run_folder(path) else _open_logs(path)


def _open_folder(folder: Path) -> Run:
    manifest = read_manifest(folder)
    if manifest.kind == "watched" and manifest.status is None:
        raise InputError(f"{folder / layout.STATUS} is missing; `beliefmesh watch` writes it anew")
    logs = {name: folder / layout.LOGS / file for name, file in manifest.log_files.items()}
    site_path = folder / layout.SITE
    site = None
    if site_path.is_file():
        site = from_node_link(layout.read_json(site_path), str(site_path))
        if manifest.scenario and site.instance.names != tuple(manifest.macs):
            raise InputError(f"{site_path}: its nodes are not those of {layout.MANIFEST}")
    elif manifest.scenario:
        manifest.warnings.append(f"{site_path} is missing, so the nodes' own numbers are used")
    paths = {name: (log,) if log.is_file() else () for name, log in logs.items()}
    return Run(folder, True, manifest, paths, site)


def _open_logs(path: Path) -> Run:
    if (path / layout.LOGS).is_dir():  # a run folder that has lost its run.json
        path = path / layout.LOGS
    files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
    files = [file for file in files if file == path or file.suffix != ".html"]  # their reports
    manifest = Manifest("logs", {}, {}, None, finished=True)
    found: dict[bytes, list[Board]] = {}
    for file in files:
        boards = find_boards(file, manifest.warnings.append)
        if not boards:
            manifest.warnings.append(f"{file}: {_NO_RECORD if boards is None else _NO_IDENTITY}")
        for board in boards or ():
            found.setdefault(board.mac, []).append(board)
    if not found:
        if len(files) == 1:
            raise InputError(manifest.warnings[0] + _advice(files[0]))
        raise InputError(f"{path}: not a run folder, and no file in it is a node's log")
    paths = {}
    for mac, logs in found.items():
        name = logs[-1].name
        if not name.strip() or name in paths:
            name = f"{name} {mac.hex(':')}".strip()
        manifest.macs[name] = mac
        paths[name] = tuple(board.log for board in sorted(logs, key=lambda board: board.first))
    return Run(path, False, manifest, paths, None)


def _advice(file: Path) -> str:
    """What to do instead, with a file that is no usable log."""
    with file.open("rb") as opened:
        start = opened.read(8)
    for magic, packer in _PACKED.items():
        if start.startswith(magic):
            return f"; it is packed with {packer}, so unpack it first"
    if starts_as_log(file):
        return ""
    if layout.is_run_folder(file.parent):
        return f"; name the run's folder, {file.parent}"
    return "; if it is a site, `beliefmesh simulate` makes a run of it"
