"""Judging what the nodes of a run chose.

A run is judged at one moment. presence.py finds the nodes that ran then, and answer.py takes what
each says it holds and lists every broken rule; nothing is repaired. The problem that they solved is
the site's, or with measured weights the one that both ends of each link report (agreed.py).
judge.py solves that problem exactly and compares. Where a missing log could change the answer, the
verdict is `incomplete` and not `fail`. Nodes that hold no link at all fail if one was possible
(no_network.py).
"""

from beliefmesh.verdict.judge import Judgement, judge_run, verify_run

__all__ = ["Judgement", "judge_run", "verify_run"]
