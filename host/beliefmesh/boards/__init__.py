"""Boards on serial ports, physical or virtual."""
