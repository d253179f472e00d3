"""Run folders: writing one, and opening a run from a folder, loose logs or a capture.

A folder holds each node's log as it was received, and what only the host knows: the options, the
site, the faults and where the clocks stood. sources.py tells the three kinds of source apart, and
each becomes the same `Run`, so the verdict, replay and the report need not know which it was.

    run = open_run(path)
    for name, history in run.histories.items():
        history.hold_at(run.judged_s), history.view_at(run.judged_s), history.counters()
        for record in run.records(name, {"tx"}):
            record.at_s, record.value.payload
"""

from typing import TYPE_CHECKING

from beliefmesh.lazy import lazy_imports
from beliefmesh.logs.fields import Hold, Neighbor, View
from beliefmesh.logs.history import Gap, History
from beliefmesh.runs.layout import is_run_folder
from beliefmesh.runs.run import Record, Run
from beliefmesh.runs.sources import open_run
from beliefmesh.runs.writer import RunWriter

if TYPE_CHECKING:
    from beliefmesh.verdict import Judgement, judge_run, verify_run
else:  # released from here, and defined further up
    __getattr__ = lazy_imports(__name__)

__all__ = [
    "Gap",
    "History",
    "Hold",
    "Judgement",
    "Neighbor",
    "Record",
    "Run",
    "RunWriter",
    "View",
    "is_run_folder",
    "judge_run",
    "open_run",
    "verify_run",
]
