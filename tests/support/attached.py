"""Virtual boards as the commands for attached boards meet them."""

from beliefmesh.virtual import VirtualBoards


def plugged_in(boards, **options):
    """`VirtualBoards` on unpaced lines."""
    return VirtualBoards(boards, paced=False, **options)


def ports(*boards):
    """The --port options for boards, or for the names of ports."""
    return [f"--port={getattr(board, 'port', board)}" for board in boards]


def errors(stderr):
    return [line for line in stderr.splitlines() if line.startswith("error: ")]
