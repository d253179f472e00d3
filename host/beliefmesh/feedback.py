"""How the library tells its user what it chose, what it doubts, and how far it has come.

Notes and warnings go to the logger `beliefmesh`, and progress goes nowhere. Inside `on_screen()`,
where every command runs, all three go to stderr. A user's text is never read as markup or as
terminal codes.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.live import Live
from rich.text import Text

from beliefmesh.wording import showable

stderr = Console(highlight=False, markup=False, emoji=False, soft_wrap=True, stderr=True)

_log = logging.getLogger("beliefmesh")
_on_screen = False
_foretold: set[str] = set()


@contextmanager
def on_screen() -> Iterator[None]:
    global _on_screen
    before, _on_screen = _on_screen, True
    try:
        yield
    finally:
        _on_screen = before
        _foretold.clear()


def shows_progress() -> bool:
    return _on_screen and (stderr.is_terminal or stderr.is_jupyter)


def plain(text: str, style: str = "") -> Text:
    """Text for the terminal, with control characters other than the line end spelled out."""
    return Text(showable(text).replace("\t", r"\t"), style=style)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line of plain text for each row, with its cells in columns."""
    cells = [[plain(cell.replace("\n", r"\n")).plain for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in cells]


def note(text: str) -> None:
    stderr.print(plain(text)) if _on_screen else _log.info(showable(text))


def warn_ahead(texts: Sequence[str]) -> None:
    """Warn before a run of what its result will say too. The screen shows each once."""
    for text in texts:
        warn(text)
    _foretold.update(texts if _on_screen else ())


def warn(text: str) -> None:
    if text in _foretold:
        return
    if _on_screen:
        stderr.print(Text("warning: ", style="yellow") + plain(text))
    else:
        _log.warning(showable(text))


@contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """A line on the terminal that the yielded function rewrites, and that is gone afterwards."""
    if not shows_progress():
        yield lambda _: None
        return
    with Live(console=stderr, transient=True, redirect_stdout=False) as live:
        yield lambda text: live.update(plain(text))
