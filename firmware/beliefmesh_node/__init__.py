"""The node, which does no I/O, and the thin board layer under it."""

# Goes up whenever the same inputs could give other frames, decisions or checkpoints.
NODE_VERSION = "2"
