"""The errors that the API raises, and that the command line shows without a traceback."""

# This file is loaded before the command can take a Ctrl-C, and importing `typing` takes 10 ms.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


class InputError(Exception):
    """Bad input or set-up. The message names the place and the cause; the command exits with 2."""

    @classmethod
    def of(cls, problem: OSError) -> "InputError":
        place = f"{problem.filename}: " if problem.filename else ""
        return cls(f"{place}{problem.strerror or problem}")


class BoardsFailed(InputError):
    """Some boards failed, each with one of `problems`. `done` is what the others gave."""

    def __init__(self, problems: "Sequence[InputError]", done: "Any" = None) -> None:
        super().__init__(problems, done)
        self.problems, self.done = problems, done

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))
