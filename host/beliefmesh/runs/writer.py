"""Writing a run folder, so that it can be opened at whatever point the run is cut off."""

import json
import threading
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from beliefmesh.errors import InputError
from beliefmesh.plan import Plan
from beliefmesh.runs import layout
from beliefmesh.runs.layout import Kind
from beliefmesh.runs.manifest import read_manifest
from beliefmesh.scenario import Fault, Jam
from beliefmesh.sites.nodelink import to_node_link
from beliefmesh.sites.site import Reception, Site
from beliefmesh_core import VERSION


class RunWriter:
    """One run's folder. The caller appends the bytes of each node to `log_path(name)`.

    `macs` are in the order of `plan.names`. Without a plan, as for `collect`, give `names`, and a
    `site` if there is one; the options are then read from the logs. A folder that holds an earlier
    run is refused unless `overwrite` is set, which removes that run's own files and no others.

    Each method writes at once and may be called from any thread. No method takes a key.
    """

    def __init__(
        self,
        folder: Path,
        plan: Plan | None,
        macs: Sequence[bytes],
        kind: Kind,
        *,
        overwrite: bool = False,
        names: Sequence[str] = (),
        site: Site | None = None,
    ) -> None:
        self.folder = Path(folder)
        self.names = tuple(plan.names if plan else names)
        self.macs = tuple(macs)
        self._log_files = dict(zip(self.names, layout.log_names(self.names), strict=True))
        self._lock = threading.Lock()
        by_name = dict(zip(self.names, self.macs, strict=True))
        manifest = manifest_of(kind, plan, by_name, self._log_files)
        self._make_room(overwrite)
        layout.write_json(self.folder / layout.MANIFEST, manifest)
        if site := (plan.site if plan else site):
            layout.write_json(self.folder / layout.SITE, to_node_link(site))
        for warning in plan.warnings if plan else ():
            self.add_warning(warning)

    def log_path(self, name: str) -> Path:
        """Where this node's log goes: every byte as it was received, noise included."""
        return self.folder / layout.LOGS / self._log_files[name]

    @property
    def readings_path(self) -> Path:
        """Where the application's readings go, as CSV."""
        return self.folder / layout.READINGS

    def set_clock(self, name: str, boot: int, at_s: float, ms: int, rate: float = 1.0) -> None:
        """Say that the clock of this boot read `ms` at run second `at_s`.

        `rate` is board seconds for each run second. The last call for a boot counts. A boot with
        none is aligned from the sequence numbers of the frames that it sent and heard.
        """
        self._add("clock", node=name, boot=boot, at_s=at_s, ms=ms, rate=rate)

    def add_fault(self, fault: Fault) -> None:
        """Record a kill, reboot or join at the time when it really happened."""
        self._add("fault", **asdict(fault))

    def add_jam(self, jam: Jam) -> None:
        """Record a jam that is not among the scenario's."""
        self._add("jam", **{key: value for key, value in asdict(jam).items() if value is not None})

    def add_warning(self, text: str) -> None:
        """Keep a warning, which every later result of this run repeats."""
        self._add("warning", text=text)

    def set_truth(
        self, receptions: Mapping[tuple[int, int], Reception], extra_loss: float = 0.0
    ) -> None:
        """Keep a simulated radio's true means, by the indices of (sender, receiver).

        Each delivery is the one after `extra_loss`. Only a run with measured weights uses them.
        """
        rows = [
            [int(sender), int(receiver), float(heard.rssi), float(heard.delivery)]
            for (sender, receiver), heard in receptions.items()
        ]
        layout.write_json(
            self.folder / layout.TRUTH, {"extra_loss": extra_loss, "receptions": rows}
        )

    def finish(self, end_s: float | None = None) -> None:
        """Mark the run as ended at run second `end_s`, which is the moment that is judged.

        Without one, as for `collect`, that is the last moment at which all boards were running.
        """
        self._add("end", at_s=end_s)

    def _add(self, event: str, **values: Any) -> None:
        line = json.dumps({"event": event, **values}, allow_nan=False, default=_plain_number)
        with self._lock, (self.folder / layout.EVENTS).open("a", encoding="utf-8") as events:
            events.write(line + "\n")

    def _make_room(self, overwrite: bool) -> None:
        earlier = check_folder(self.folder, overwrite)
        for path in map(self.log_path, self.names):
            if path.exists() and path not in earlier:
                raise _in_the_way(path)
        for path in earlier:
            path.unlink(missing_ok=True)
        (self.folder / layout.LOGS).mkdir(parents=True, exist_ok=True)


def manifest_of(
    kind: Kind, plan: Plan | None, macs: Mapping[str, bytes], logs: Mapping[str, str]
) -> dict[str, Any]:
    """What run.json holds."""
    return {
        "format": layout.FORMAT,
        "beliefmesh": VERSION,
        "kind": kind,
        "scenario": asdict(plan.scenario) if plan else None,
        "nodes": [
            {"name": name, "mac": mac.hex(), "log": logs[name]} for name, mac in macs.items()
        ],
    }


def check_folder(folder: Path, overwrite: bool) -> list[Path]:
    """Refuse a folder that cannot take a run; return the files that `overwrite` would remove."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and a run needs a folder")
    own = [folder / name for name in layout.OWN_FILES]
    if not layout.is_run_folder(folder):
        for path in filter(Path.exists, own):
            raise _in_the_way(path)
        return []
    if (folder / layout.STORE).exists():
        raise InputError(f"{folder} holds a watch and its readings: choose another --out")
    if not overwrite:
        raise InputError(
            f"{folder} already holds a run: choose another --out, or add --overwrite to replace it"
        )
    return [folder / layout.LOGS / name for name in read_manifest(folder).log_files.values()] + own


def _in_the_way(path: Path) -> InputError:
    return InputError(f"{path} is not part of a run, and would be replaced: choose another --out")


def _plain_number(number: Any) -> Any:
    return number.item()  # a NumPy scalar
