"""Running a node's log through the node code again, and explaining what the node chose.

A node does no I/O, so a checkpoint and the inputs after it decide all that it does. restore.py
rebuilds a node from a checkpoint, and lockstep.py feeds it the logged inputs and compares each
output. A log names the frames that it heard only by number, so payloads.py looks them up in their
senders' logs. After a gap, follower.py starts again at the next checkpoint. Explanations need no
replay: reasons.py words them from a node's `hold` and `view` records.
"""

from beliefmesh.replay.explaining import Explanation, explain
from beliefmesh.replay.replaying import Divergence, Replay, replay_run
from beliefmesh.replay.what_if import site_from_run

__all__ = ["Divergence", "Explanation", "Replay", "explain", "replay_run", "site_from_run"]
