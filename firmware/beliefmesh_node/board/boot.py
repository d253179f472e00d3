"""From the files on flash to a running node, and back to the REPL."""

import json
import sys

import micropython

from beliefmesh_core.tags import KEY_BYTES
from beliefmesh_node.board import chip, paths
from beliefmesh_node.board.driver import LONGEST_QUEUE, RUNNING, Driver, clock, describe
from beliefmesh_node.board.shed import shed
from beliefmesh_node.board.watchdog import Watchdog
from beliefmesh_node.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.board.log_queue import LogQueue


def main(once: bool = False) -> None:
    """Run the node until Ctrl-C. An error in it restarts the board.

    With `once`, code that only starting needs is freed, so a next run must import all anew.
    """
    try:
        settings, key = _load()
    except (OSError, ValueError) as problem:
        print("beliefmesh: cannot read the settings or the key (%s). Deploy again." % problem)
        return
    chip.speed_up()
    log = _open_log(settings)
    # Ctrl-C now comes as input, which the loop reads between two updates and never within one.
    micropython.kbd_intr(-1)
    watchdog = Watchdog()
    driver, failure = None, None
    try:
        driver = Driver(settings, key, log, watchdog)
        if once:
            shed()
        if settings.app:
            from beliefmesh_node.board.app_loop import run_with_app

            run_with_app(driver, settings)
        else:
            driver.tell(RUNNING)
            driver.run()
        driver.close()
        driver.radio.stop()
    except Exception as problem:
        failure = "%s: %s" % (type(problem).__name__, problem)
        _report(problem, driver, log)
    finally:
        watchdog.park()
        log.flush()
        micropython.kbd_intr(3)
        for name in list(sys.modules) if once else ():
            if name.startswith("beliefmesh_"):
                sys.modules[name] = sys  # `del` alone would leave it in the table, and so alive
                del sys.modules[name]
    if failure:
        watchdog.restart("error: " + failure)


def _load() -> "tuple[Settings, bytes]":
    with open(paths.SETTINGS) as text:
        settings = Settings(json.load(text))
    with open(paths.KEY, "rb") as file:
        key = file.read()
    if len(key) != KEY_BYTES:
        raise ValueError("a key has %d bytes" % KEY_BYTES)
    return settings, key


def _open_log(settings: Settings) -> "LogQueue":
    if settings.log_to == "flash":
        from beliefmesh_node.board.flash_log import FlashLog

        return FlashLog(LONGEST_QUEUE)
    if settings.gateway:
        from beliefmesh_node.board.gateway_line import GatewayLine

        return GatewayLine(LONGEST_QUEUE)
    from beliefmesh_node.board.serial_log import SerialLog

    return SerialLog(LONGEST_QUEUE)


def _report(problem: Exception, driver: "Driver | None", log: "LogQueue") -> None:
    try:
        log.flush()
        if driver:
            driver.station.note(clock(), describe(problem))
        else:
            print(describe(problem))
    except MemoryError:
        pass  # the next boot's record still names the error
