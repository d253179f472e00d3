"""`beliefmesh selftest`."""

import platform
from typing import TYPE_CHECKING, Any

import typer

from beliefmesh import feedback
from beliefmesh.api.options import RUN, only
from beliefmesh.cli import output
from beliefmesh.cli.options import with_flags
from beliefmesh.scenario import Scenario
from beliefmesh.wording import counted
from beliefmesh_core import VERSION
from beliefmesh_node.selftest import FRAMES, NEIGHBORS

if TYPE_CHECKING:
    from beliefmesh.boards.selftest import Outcome
    from beliefmesh.boards.serial.attached import Attached

_COLUMNS = "#,port,MAC,chip,MicroPython,imports,free heap,rules,frame,update,load,clock"
_MARKS = {True: "ok", False: "FAIL"}


@with_flags(only(RUN, "port", "channel", "tx_power"))
def selftest(**options: Any) -> None:
    """Check that the attached boards can run a node and hear each other. Run this first.

    Example: beliefmesh selftest --channel 6
    """
    from beliefmesh.boards.greetings import RadioSettings
    from beliefmesh.boards.selftest import check_boards
    from beliefmesh.boards.serial.parallel import raise_any

    scenario = Scenario.of(options)
    outcome = check_boards(options["port"], RadioSettings(scenario.channel, scenario.tx_power))
    if not outcome.found:
        raise_any(outcome.faults)
    host = f"Python {platform.python_version()} on {platform.system()}"
    output.stdout.print(f"beliefmesh {VERSION} selftest, {host}\n")
    _print_boards(outcome)
    _print_air(outcome, scenario)
    problems = outcome.problems()
    verdict = "FAIL" if problems else "INCOMPLETE" if outcome.faults else "PASS"
    output.stdout.print(f"\n{verdict}  {counted(len(outcome.found), 'board')} tested")
    for problem in problems:
        output.say(f"  - {problem}")
    for board, findings in outcome.found.items():
        if (findings.load or 0) > 1:
            feedback.warn(
                f"{board.connection.label} cannot keep up with {NEIGHBORS} busy neighbors, "
                "so a dense network will settle later."
            )
        if findings.fits_only_plain:
            feedback.warn(
                f"{board.connection.label} has the heap for a plain node, but may run out of it "
                "with --connect and an application among many neighbors."
            )
    raise_any(outcome.faults)
    if problems:
        raise typer.Exit(1)


def _print_boards(outcome: "Outcome") -> None:
    def milliseconds(microseconds: int | None) -> str:
        return "-" if microseconds is None else f"{microseconds / 1000:.3f} ms"

    rows = [_COLUMNS.split(",")]
    for number, (board, findings) in enumerate(outcome.found.items(), 1):
        identity = board.identity
        row = [str(number), board.connection.port, identity.mac.hex(":"), identity.chip]
        row += [board.micropython, _MARKS[findings.imports]]
        row += ["-" if findings.heap is None else f"{findings.heap:,}", _MARKS[findings.rules]]
        row += [milliseconds(findings.frame_us), milliseconds(findings.update_us)]
        row += ["-" if findings.load is None else f"{findings.load:.0%}"]
        rows.append([*row, f"{findings.mhz} MHz"])
    output.table(rows)


def _print_air(outcome: "Outcome", scenario: Scenario) -> None:
    boards, radios = list(outcome.found), outcome.greetings.heard

    def cell(listener: "Attached", sender: "Attached") -> str:
        if listener is sender or listener not in radios or sender not in radios:
            return "-"
        heard = radios[listener].get(sender.identity.mac)
        return f"{heard.frames} ({heard.rssi:.0f})" if heard else "0"

    if len(boards) < 2:
        output.stdout.print("\nBroadcasts were not tested: that takes two boards.")
        return
    power = f" at {scenario.tx_power:g} dBm" if scenario.tx_power else ""
    output.stdout.print(
        f"\nBroadcasts heard on channel {scenario.channel}{power}, of {FRAMES} (mean dBm)"
    )
    rows = [["", *(f"from {number}" for number in range(1, len(boards) + 1))]]
    for number, listener in enumerate(boards, 1):
        rows.append([f"at {number}", *(cell(listener, sender) for sender in boards)])
    output.table(rows)
