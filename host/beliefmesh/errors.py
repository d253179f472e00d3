"""The error that the command line shows without a traceback."""


class InputError(Exception):
    """Bad input or set-up. The message names the place and the cause; the command exits with 2."""
