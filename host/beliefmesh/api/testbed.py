"""What the `testbed` fixture gives a test: a run on boards, and what its application did."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from beliefmesh import feedback
from beliefmesh.api.load_site import AnyPath
from beliefmesh.api.options import as_path
from beliefmesh.api.run import run
from beliefmesh.result import Result
from beliefmesh.runs import open_run
from beliefmesh.runs.readings import read_published
from beliefmesh.sites import Site, site_from_positions

_DESK = ((0, 0), (2, 0), (0, 3))  # where three virtual boards stand, all in range of each other
_DESK_RADIUS = 20


class Reading(NamedTuple):
    """A message that reached a board."""

    at_s: float
    receiver: str
    sender: str
    data: bytes


@dataclass(frozen=True)
class Trial:
    result: Result
    folder: Path
    readings: list[Reading]
    """In order of time."""
    notes: dict[str, list[str]]
    """What each node logged with `mesh.log`, and the firmware's own notes."""
    published: list[Reading] = field(default_factory=list)
    """What reached a gateway, which is its `receiver`, in order of arrival."""

    @property
    def errors(self) -> list[str]:
        """Each exception that ended a task of the application, with its node and traceback."""
        notes = ((name, text) for name, texts in self.notes.items() for text in texts)
        return [f"{name}: {text}" for name, text in notes if text.startswith("application error")]


@dataclass(frozen=True)
class Testbed:
    __test__ = False  # or pytest would collect this class for its name

    folder: Path
    ports: list[str]
    """Empty if the boards are virtual."""

    def run(self, site: Site | AnyPath | None = None, **options: Any) -> Trial:
        """As `beliefmesh.run`. With no site, all attached boards take part, or three virtual."""
        if site is None and not self.ports:
            site = site_from_positions("desk", ["n1", "n2", "n3"], _DESK, radius=_DESK_RADIUS)
            options = {"weights": "measured"} | options
        boards = {"port": self.ports} if self.ports else {"virtual": True}
        out = options.pop("out", None) or tempfile.mkdtemp(prefix="run-", dir=self.folder)
        folder = as_path(out, "a run folder")
        with feedback.on_screen():  # pytest shows it if the test fails
            result = run(site, out=folder, **boards | options)
        done = open_run(folder)
        readings = [
            Reading(record.at_s, name, done.name_of(message[0]), message[1])
            for name in done.names
            for record in done.records(name, {"data"})
            if (message := record.readable)
        ]
        notes = {name: [text for _, text in each.notes()] for name, each in done.histories.items()}
        published = [Reading(*each) for each in read_published(done.path, done.names)]
        return Trial(result, folder, sorted(readings), notes, published)
