"""Boards on serial ports, physical or virtual.

serial/ finds the ports and talks to MicroPython's REPL. images/ builds what goes onto a board, and
install.py puts it there. On those stand the two ways to use boards: testbed/ keeps them attached
for one run, and fleet/ sets them up for the field and fetches their logs later. A virtual board is
just another port, so one code path serves both kinds.
"""
