"""From the files on flash to a running node, and back to the REPL."""

import os
import sys

import micropython

from beliefmesh_node.board import chip
from beliefmesh_node.board.driver import LONGEST_QUEUE, RUNNING, Driver, clock
from beliefmesh_node.board.shed import shed
from beliefmesh_node.board.stored import read_settings
from beliefmesh_node.board.trouble import describe
from beliefmesh_node.board.watchdog import Watchdog
from beliefmesh_node.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.board.log_queue import LogQueue
    from beliefmesh_node.sleep_state import Joined


def main(once: bool = False) -> "tuple[Joined, bytes] | None":
    """Run the node until Ctrl-C. An error in it restarts the board.

    A battery node ends once it has joined, and returns the arguments of `wake.begin`.

    With `once`, code that only starting needs is freed, so a next run must import all anew.
    """
    try:
        settings, key = read_settings()
    except (OSError, ValueError) as problem:
        print("beliefmesh: cannot read the settings or the key (%s). Deploy again." % problem)
        return None
    chip.speed_up()
    log = _open_log(settings)
    # Ctrl-C now comes as input, which the loop reads between two updates and never within one.
    micropython.kbd_intr(-1)
    watchdog = Watchdog()
    driver, failure, joined = None, None, None
    try:
        if settings.app and not settings.battery:  # now, while loading packs the code
            from beliefmesh_node.board.app_loop import run_with_app
        driver = Driver(settings, key, log, watchdog)
        if once:
            shed()
        if settings.battery:
            joined = _join(driver)
        elif settings.app:
            run_with_app(driver, settings)
        else:
            driver.tell(RUNNING)
            driver.run()
        if not joined:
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
    return joined


def _join(driver: Driver) -> "tuple[Joined, bytes] | None":
    from beliefmesh_node.joining import Joining

    joining, timeout_ms = Joining(driver.station, clock()), 0
    driver.tell(RUNNING)
    while not joining.is_over(clock()):
        timeout_ms = driver.turn(timeout_ms)
        if driver.stopped:
            return None
    driver.close()
    return joining.hand_over(clock()), os.urandom(2)  # truly random, while Wi-Fi is on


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
