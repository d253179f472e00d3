"""What goes onto a board: a MicroPython image, and the firmware's files.

image.py checks that a MicroPython image is whole and fits the chip, and flash.py writes it.
linker.py joins the node's modules into one to save heap, and firmware.py compiles them.
"""
