"""Runs inside a virtual board, on MicroPython. The host imports only `wire`."""
