"""`beliefmesh flash`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from beliefmesh import feedback
from beliefmesh.api.options import RUN, only
from beliefmesh.boards.serial import interrupts
from beliefmesh.cli import output
from beliefmesh.cli.options import with_flags
from beliefmesh.errors import InputError
from beliefmesh.scenario import require
from beliefmesh.wording import counted

_SLOWEST_BAUD, _FASTEST_BAUD = 9_600, 5_000_000


@with_flags(only(RUN, "port"))
@interrupts.as_ctrl_c()
def flash(
    path: Annotated[
        Path, typer.Argument(metavar="IMAGE", help="A MicroPython .bin file for the boards' chip.")
    ],
    baud: Annotated[int, typer.Option(metavar="N", help="Line speed while writing.")] = 460_800,
    yes: Annotated[bool, typer.Option("--yes", help="Erase without asking.")] = False,
    **options: Any,
) -> None:
    """Erase boards and write MicroPython to them.

    Example: beliefmesh flash ESP32_GENERIC.bin --port /dev/ttyUSB0
    """
    from beliefmesh.boards.images.flash import check_fits, identify, release, write
    from beliefmesh.boards.images.image import read_image
    from beliefmesh.boards.serial.discovery import choose_ports
    from beliefmesh.boards.serial.parallel import each_board, raise_any

    speeds = f"from {_SLOWEST_BAUD} to {_FASTEST_BAUD}"
    require(_SLOWEST_BAUD <= baud <= _FASTEST_BAUD, "--baud", baud, speeds)
    image = read_image(path)
    chosen = {port: port for port in choose_ports(options["port"])}
    found, faults = each_board(chosen, "identifying", lambda port, _: identify(port))
    # A board with two USB sockets may be attached by both.
    targets = {target: str(target) for target in {t.mac: t for t in found.values()}.values()}
    try:
        for target in targets:
            try:
                check_fits(image, target)
            except InputError as fault:
                faults.append(fault)
        raise_any(faults)
        if not yes:
            _ask(list(targets.values()), image.name)
    except BaseException:
        feedback.note("Nothing was erased.")
        each_board(targets, "restarting", lambda target, _: release(target))
        raise
    written, faults = each_board(
        targets, "flashing", lambda target, report: write(image, target, baud, report)
    )
    for target in written:
        facts = f"{len(image.data):,} bytes written at {image.chip.offset:#x} and verified"
        output.say(f"{target}: {target.chip}, {facts}")
    raise_any(faults)


def _ask(boards: list[str], image: str) -> None:
    feedback.note(f"Writing {image} erases everything on these boards, with all files and logs:")
    for board in boards:
        feedback.note(f"  {board}")
    try:
        answer = feedback.stderr.input(f"Erase {counted(len(boards), 'board')}? (yes/no) ")
    except EOFError:
        feedback.note("")
        raise InputError("no answer; pass --yes to erase without being asked") from None
    if answer.strip().lower() not in ("y", "yes"):
        raise typer.Exit(1)
