"""Finding a board's port, and talking to the board on it."""
