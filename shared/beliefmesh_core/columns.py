"""Per-neighbor state as arrays with a slot for each. They take a third of the heap of objects."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    Column = array[int]


class Columns:
    """Makes columns of zeros, and keeps them all of one length."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.made: list[Column] = []

    def new(self, typecode: str) -> "Column":
        column = array(typecode, [0] * self.length)
        self.made.append(column)
        return column

    def grow(self) -> None:
        self.length += 1
        for column in self.made:
            column.append(0)
