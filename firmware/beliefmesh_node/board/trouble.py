"""Puts an exception into words."""

import io
import sys


def describe(problem: BaseException) -> str:
    """With its traceback, for the log."""
    text = io.StringIO()
    sys.print_exception(problem, text)
    return str(text.getvalue()).strip()[-1000:]


def headline(problem: BaseException) -> str:
    return "%s: %s" % (type(problem).__name__, str(problem)[:100])
