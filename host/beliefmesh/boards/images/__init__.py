"""What goes onto a board: a MicroPython image, and the firmware's files."""
