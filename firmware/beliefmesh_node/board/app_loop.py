"""Runs the node and the user's application as two asyncio tasks."""

import asyncio
import builtins
import io

import micropython

from beliefmesh_node.app import Mesh
from beliefmesh_node.app_station import AppStation
from beliefmesh_node.board.driver import RUNNING, Driver, clock
from beliefmesh_node.board.stored import load_app
from beliefmesh_node.board.trouble import describe, headline
from beliefmesh_node.board.watchdog import IN_APP, IN_NODE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from beliefmesh_node.settings import Settings

_POLL_MS = 10  # ESP-NOW's own `irecv` looks no more often
_print = print


def run_with_app(driver: Driver, settings: "Settings") -> None:
    """Returns after Ctrl-C. Only an error of the node itself is raised."""
    assert isinstance(driver.station, AppStation)
    mesh = Mesh(driver.station, settings, clock)

    def report(problem: BaseException) -> None:
        mesh.log("application error: " + describe(problem))
        driver.tell("application error: " + headline(problem))

    def queue_print(*values: object, **options: "Any") -> None:
        """Printing at once could land in the middle of a record, and would wait for the line."""
        if options.get("file"):
            return _print(*values, **options)
        text = io.StringIO()
        _print(*values, sep=options.get("sep", " "), end=options.get("end", "\n"), file=text)
        driver.log.write(text.getvalue())

    async def application() -> None:
        try:
            await load_app()(mesh)
        except Exception as problem:
            report(problem)

    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda _, context: report(context["exception"]))
    # The application comes first, so that one that cannot load says so before RUNNING is told.
    loop.create_task(application())  # noqa: RUF006 (MicroPython's loop keeps its tasks)
    node = asyncio.create_task(_run_node(driver, mesh))
    if settings.log_to == "serial":
        builtins.print = queue_print
    try:
        _hand_over(driver)
        while not driver.stopped:
            try:
                loop.run_until_complete(node)
            except SystemExit as problem:  # asyncio lets it through, but it ends only its task
                report(problem)
    except KeyboardInterrupt:
        pass
    finally:
        micropython.kbd_intr(-1)
        builtins.print = _print


async def _run_node(driver: Driver, mesh: Mesh) -> None:
    driver.tell(RUNNING)
    while True:
        micropython.kbd_intr(-1)
        driver.watchdog.mark(IN_NODE)
        idle_ms = driver.turn(0)
        if driver.stopped:
            return
        mesh._update()
        _hand_over(driver)
        await asyncio.sleep_ms(min(idle_ms, driver.station.wait(clock()), _POLL_MS))


def _hand_over(driver: Driver) -> None:
    """What runs next is the application's, and may be a loop that only Ctrl-C can end."""
    driver.watchdog.mark(IN_APP)
    micropython.kbd_intr(3)
