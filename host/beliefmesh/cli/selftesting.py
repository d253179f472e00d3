"""The steps of `selftest`, and its tables."""

import platform
from collections.abc import Mapping
from itertools import permutations

import typer

from beliefmesh import feedback
from beliefmesh.boards import selftest
from beliefmesh.boards.selftest import Findings
from beliefmesh.boards.serial.attached import Attached, attach, labels
from beliefmesh.boards.serial.parallel import Report, each_board, raise_any
from beliefmesh.cli import output
from beliefmesh.errors import InputError
from beliefmesh.wording import counted
from beliefmesh_core import VERSION
from beliefmesh_node.selftest import FRAMES, NEIGHBORS

_COLUMNS = "#,port,MAC,chip,MicroPython,imports,free heap,rules,frame,update,load"
_MARKS = {True: "ok", False: "FAIL"}


def check_boards(ports: list[str] | None, channel: int) -> None:
    def examine(board: Attached, report: Report) -> Findings:
        return selftest.examine(board.connection, board.identity, channel, report)

    with attach(ports) as (boards, faults):
        try:
            found, failures = each_board(labels(boards), "testing", examine)
            faults += failures + _broadcast(found)
        finally:
            each_board(labels(boards), "clearing", lambda b, _: selftest.clean_up(b.connection))
    if not found:
        raise_any(faults)
    host = f"Python {platform.python_version()} on {platform.system()}"
    output.stdout.print(f"beliefmesh {VERSION} selftest, {host}\n")
    _print_boards(found)
    _print_air(found, channel)
    problems = _problems(found)
    verdict = "FAIL" if problems else "INCOMPLETE" if faults else "PASS"
    output.stdout.print(f"\n{verdict}  {counted(len(found), 'board')} tested")
    for problem in problems:
        output.say(f"  - {problem}")
    for board, findings in found.items():
        if (findings.load or 0) > 1:
            feedback.warn(
                f"{board.connection.label} cannot keep up with {NEIGHBORS} busy neighbors. "
                "It will drop frames, and a dense network will settle later."
            )
    raise_any(faults)
    if problems:
        raise typer.Exit(1)


def _broadcast(found: Mapping[Attached, Findings]) -> list[InputError]:
    radios = labels([board for board, findings in found.items() if findings.radio])
    called, faults = each_board(radios, "calling", lambda b, _: selftest.call(b.connection))
    heard, failures = each_board(
        labels(list(called)), "listening", lambda b, _: selftest.hang_up(b.connection)
    )
    for board, findings in found.items():
        findings.radio, findings.heard = board in heard, heard.get(board, {})
    return faults + failures


def _problems(found: Mapping[Attached, Findings]) -> list[str]:
    problems = [
        f"{board.connection.label}: {problem}"
        for board, findings in found.items()
        for problem in findings.problems
    ]
    for listener, sender in permutations((b for b in found if found[b].radio), 2):
        if not found[listener].hears(sender.identity.mac):
            problems.append(
                f"{listener.connection.label} hears too little of {sender.connection.label}. "
                "Check their antennas and power, or try another --channel."
            )
    return problems


def _print_boards(found: Mapping[Attached, Findings]) -> None:
    def milliseconds(microseconds: int | None) -> str:
        return "-" if microseconds is None else f"{microseconds / 1000:.3f} ms"

    rows = [_COLUMNS.split(",")]
    for number, (board, findings) in enumerate(found.items(), 1):
        identity = board.identity
        row = [str(number), board.connection.port, identity.mac.hex(":"), identity.chip]
        row += [board.micropython, _MARKS[findings.imports]]
        row += ["-" if findings.heap is None else f"{findings.heap:,}", _MARKS[findings.rules]]
        row += [milliseconds(findings.frame_us), milliseconds(findings.update_us)]
        rows.append([*row, "-" if findings.load is None else f"{findings.load:.0%}"])
    output.table(rows)


def _print_air(found: Mapping[Attached, Findings], channel: int) -> None:
    def cell(listener: Attached, sender: Attached) -> str:
        if listener is sender or not (found[listener].radio and found[sender].radio):
            return "-"
        heard = found[listener].heard.get(sender.identity.mac)
        return f"{heard.frames} ({heard.rssi:.0f})" if heard else "0"

    if len(found) < 2:
        output.stdout.print("\nBroadcasts were not tested: that takes two boards.")
        return
    output.stdout.print(f"\nBroadcasts heard on channel {channel}, of {FRAMES} (mean dBm)")
    rows = [["", *(f"from {number}" for number in range(1, len(found) + 1))]]
    for number, listener in enumerate(found, 1):
        rows.append([f"at {number}", *(cell(listener, sender) for sender in found)])
    output.table(rows)
