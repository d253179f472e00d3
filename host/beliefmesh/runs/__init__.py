"""Run folders: writing them, reading them and loose logs, and judging what the nodes chose.

run = open_run(path)
result = verify_run(run)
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
