"""Our method beside its rivals. Those that change the node are in tools/rivals.py."""
