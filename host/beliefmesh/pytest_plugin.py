"""The `testbed` fixture, which pytest finds through an entry point; see docs/python.md.

Every pytest run beside beliefmesh loads this module, so it imports the rest only in the fixture.
"""

from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from beliefmesh.api.testbed import Testbed


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser) -> Generator[None, None, None]:
    """Add the option after a project's own, which keeps `--board` if it has such an option."""
    yield
    free: list[str] = []
    with suppress(pytest.UsageError):
        _, free = parser.parse_known_and_unknown_args(["--board=PORT"])
    parser.getgroup("beliefmesh").addoption(
        *["--board"] * len(free),
        "--beliefmesh-board",
        action="append",
        dest="beliefmesh_boards",
        metavar="PORT",
        help="an attached board for the testbed fixture to install on; repeatable",
    )


@pytest.fixture
def testbed(request: pytest.FixtureRequest, tmp_path: Path) -> "Testbed":
    """Boards to run an application on: virtual ones, or those that --board names."""
    from beliefmesh.api.testbed import Testbed

    return Testbed(tmp_path, request.config.getoption("beliefmesh_boards") or [])
