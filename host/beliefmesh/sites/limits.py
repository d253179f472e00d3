"""How large a site may be. Each limit is far above real use, and within a laptop's memory."""

import math

from beliefmesh.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_NODES = 1_000_000
MAX_LINKS = 10_000_000
# A row of text takes some ten times the memory of a link that is worked out from positions.
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000
# A few bytes of a sheet or of JSON can stand for a row of empty cells, so size is not enough.
MAX_CELLS = 20_000_000
# Four bytes of text make a value that takes forty in memory, and a tag takes hundreds.
MAX_JSON_VALUES = 50_000_000
MAX_XML_TAGS = 10_000_000
MAX_NAME_LENGTH = 1_000
# A node-link site nests four deep. Python's own parser gives up near 1,000.
MAX_NESTING = 100
# Squares of numbers, and sums over all links, must stay finite.
MAX_MAGNITUDE = 1e100


def check_count(count: int, limit: int, things: str, where: str) -> None:
    if count > limit:
        raise InputError(f"{where}: {count:,} {things} are more than the limit of {limit:,}")


def number_fault(number: float, signed: bool) -> str | None:
    """Why a site cannot hold this number, if it cannot."""
    if not math.isfinite(number):
        return "is not a finite number"
    if number < 0 and not signed:
        return "is negative"
    if abs(number) > MAX_MAGNITUDE:
        return f"is over the limit of {MAX_MAGNITUDE:g}"
    return None
