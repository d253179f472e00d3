"""Which column of a table holds what, going by its header and by `--column`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from beliefmesh.errors import InputError
from beliefmesh.sites.incomplete import is_blank
from beliefmesh.sites.notices import listed, quote
from beliefmesh.sites.roles import (
    DEGREES,
    ENDS,
    GLOBE,
    LINK_NUMBERS,
    MEANINGS,
    MEASUREMENTS,
    PLANE,
    ROLES,
    Chosen,
    by_label,
    column_option,
    find_column,
    no_such_column,
    roles_of,
    split_unit,
)
from beliefmesh.sites.tables.cells import is_number

# The roles that each kind of table needs, and those that it may have.
_Kind = tuple[tuple[str, ...], tuple[str, ...]]
_OF_NODES = tuple(role for role in roles_of("node") if role not in PLANE + GLOBE)
_POSITIONS = ((PLANE, _OF_NODES), (GLOBE, _OF_NODES))
_LINKS = (ENDS, LINK_NUMBERS)
_MEASURED_LINKS = (ENDS, roles_of("measurement"))
# Elsewhere these count packets, so they name the ends only beside a measurement.
_RADIO_ENDS = {
    word + ending: (role, len(MEANINGS))
    for role, words in (("source", ("tx", "transmitter")), ("target", ("rx",)))
    for word in words
    for ending in ("", "id", "node")
}


@dataclass(frozen=True)
class Header:
    """Which column holds what."""

    labels: Sequence[str]
    columns: dict[str, int]
    """For each role that the table has, its column."""
    units: dict[str, str] = field(default_factory=dict)
    rivals: list[tuple[str, int]] = field(default_factory=list)
    """Roles and columns that lost to one with an equal or better header."""
    chosen: Chosen = field(default_factory=dict)
    inferred: bool = False
    """The file has no header, and the labels are ours."""

    @property
    def of_links(self) -> bool:
        return "source" in self.columns

    @property
    def numeric_columns(self) -> list[int]:
        return [column for role, column in self.columns.items() if ROLES[role].holds == "number"]

    def fits(self, cells: Sequence[str]) -> bool:
        """Whether the cells look like a row of data under this header."""
        if not self.numeric_columns:
            is_header = parse_header(cells, by_label(self.chosen))
            return len(cells) == len(self.labels) and not is_header
        numbers = [cells[column] for column in self.numeric_columns if column < len(cells)]
        return sum(map(is_number, numbers)) >= (1 if self.of_links else 2)

    def option(self, role: str, column: int) -> str:
        """The `--column` that gives this column that role."""
        label = self.labels[column]
        is_clear = not self.inferred and find_column(self.labels, label) == column
        return column_option(role, label if is_clear else str(column + 1))


def parse_header(labels: Sequence[str], chosen: Chosen) -> Header | None:
    """The row as a header, if it names both ends of a link or both axes of a position."""
    named: dict[str, int] = {}
    for role, name in chosen.items():
        if name:
            column = find_column(labels, name)
            # Any row has a third column, but only a header has a word there.
            if column is None or (name != labels[column] and not _is_word(labels[column])):
                return None
            named[role] = column
    words = [split_unit(label) for label in labels]
    candidates = {role: [(0, column)] for role, column in named.items()}
    for role, rank, column in _meanings(words, chosen):
        if role not in chosen and column not in named.values():
            candidates.setdefault(role, []).append((rank, column))

    for required, optional in _kinds(set(candidates)):
        if set(required) <= set(candidates) and set(named) <= {*required, *optional}:
            found = {
                role: [column for _, column in sorted(candidates[role])]
                for role in required + optional
                if role in candidates
            }
            return Header(
                labels,
                {role: best for role, (best, *_) in found.items()},
                {role: words[best][1] for role, (best, *_) in found.items() if words[best][1]},
                [(role, rival) for role, (_, *rivals) in found.items() for rival in rivals],
                chosen,
            )
    return None


def unknown_header(labels: Sequence[str], chosen: Chosen, where: str) -> InputError:
    """Why `parse_header` made nothing of these labels."""
    named = {role: name for role, name in chosen.items() if name}
    for role, name in named.items():
        if find_column(labels, name) is None:
            return no_such_column(role, name, labels, where)
    kinds = (*_POSITIONS, _LINKS, _MEASURED_LINKS)
    if not any(set(named) <= {*required, *optional} for required, optional in kinds):
        return InputError(f"{where}: --column gives {', '.join(named)}, and no table has them all")
    if named and (header := parse_header(labels, {})) and header.of_links:
        for role in (role for role in named if role in _OF_NODES):
            return InputError(
                f"{where}: --column {role}={named[role]} is about nodes, but the rows are links"
            )
    return InputError(
        f"{where}: the header {listed([quote(label) for label in labels], most=12)} has neither "
        "x and y, nor latitude and longitude, nor source and target; "
        "name them with --column ROLE=NAME"
    )


def check_rivals(header: Header, where: str) -> None:
    """Refuse two columns for one role, unless it is clear which to take."""
    for role, column in header.rivals:
        winner, rival = header.labels[header.columns[role]], header.labels[column]
        spelled_out = [label.casefold().startswith(role) for label in (winner, rival)]
        holds_names = role in ("name", *ENDS)
        if winner.casefold() == rival.casefold() or not (
            holds_names or spelled_out == [True, False]
        ):
            raise InputError(
                f"{where}: the columns {quote(winner)} and {quote(rival)} could both be the "
                f"{role}; give {header.option(role, header.columns[role])} "
                f"or {header.option(role, column)}"
            )


def _is_word(label: str) -> bool:
    return not is_blank(label) and not is_number(label)


def _meanings(words: list[tuple[str, str]], chosen: Chosen) -> Iterator[tuple[str, int, int]]:
    """The role, the rank and the column of each known header."""
    roles = {MEANINGS[word][0] for word, _ in words if word in MEANINGS}
    roles = roles - set(chosen) | {role for role, name in chosen.items() if name}
    measured = not roles.isdisjoint(MEASUREMENTS) and roles.isdisjoint(LINK_NUMBERS)
    for column, (word, unit) in enumerate(words):
        if meaning := MEANINGS.get(word) or (_RADIO_ENDS.get(word) if measured else None):
            role, rank = meaning
            if unit in DEGREES:
                role = {"x": "longitude", "y": "latitude"}.get(role, role)
            yield role, rank, column


def _kinds(roles: set[str]) -> tuple[_Kind, ...]:
    """In the order to try. Beside x and y, `from` and `to` make links only with weights."""
    measured = () if roles.isdisjoint(MEASUREMENTS) else (_MEASURED_LINKS,)
    if roles.isdisjoint(LINK_NUMBERS):
        return (*_POSITIONS, *measured, _LINKS)
    return (_LINKS, *_POSITIONS, *measured)
