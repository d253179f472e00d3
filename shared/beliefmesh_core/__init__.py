"""Update rules, frames and log records. Runs unchanged on MicroPython and CPython."""

VERSION = "0.1.0"
