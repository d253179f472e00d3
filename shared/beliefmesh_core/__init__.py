"""Update rules, frames and log records. Runs unchanged on MicroPython and CPython."""

# Goes up with each release: `boards`, `collect` and `deploy` tell by it which boards are behind.
VERSION = "0.2.0"
