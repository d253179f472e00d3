"""The tables of the commands that work on boards."""

from collections.abc import Sequence

from rich.cells import cell_len

from beliefmesh.cli import output


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns of plain text that is never cut or wrapped, so that it can be pasted."""
    cells = [[output.plain(cell.replace("\n", r"\n")).plain for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        output.stdout.print("  ".join(padded).rstrip())
