"""Judging what the nodes of a run chose."""

from beliefmesh.verdict.judge import Judgement, judge_run, verify_run

__all__ = ["Judgement", "judge_run", "verify_run"]
