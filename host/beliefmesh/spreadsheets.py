"""Writing a user's text into a CSV cell, so that no spreadsheet runs it as a formula."""

import re

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def as_text(text: str) -> str:
    """Any cell that starts with an apostrophe had one added: drop it to get the text back."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if risky or text.startswith("'") else text
