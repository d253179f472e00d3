"""The node, which does no I/O, and the thin board layer under it."""
