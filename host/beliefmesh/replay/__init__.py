"""Running a node's log through the node code again, and explaining what the node chose."""

from beliefmesh.replay.explaining import Explanation, explain
from beliefmesh.replay.replaying import Divergence, Replay, replay_run
from beliefmesh.replay.what_if import site_from_run

__all__ = ["Divergence", "Explanation", "Replay", "explain", "replay_run", "site_from_run"]
