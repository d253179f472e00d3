"""Finding a board's port, and talking to the board on it.

A `Connection` stops a board and runs code on it, and `attach` opens one to each board for the
length of a command. While a node runs, a `Monitor` only listens. Boards are served side by side in
threads, and one board's `BoardError` stops no other.
"""
