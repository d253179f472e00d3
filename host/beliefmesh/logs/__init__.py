"""From the records in a log to each node's history, with all boots on one clock.

reader.py turns bytes into numbered records and the gaps between them, and fields.py parses a
record. history.py folds one node's records into its boots, with what it held in each. A board's
clock starts anew at every boot, so clocks.py then places all boots on the run's clock. Nothing
here knows of run folders or sites.
"""
