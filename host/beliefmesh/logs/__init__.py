"""From the records in a log to each node's history, with all boots on one clock."""
