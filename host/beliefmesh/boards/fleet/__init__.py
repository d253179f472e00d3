"""Boards that are deployed in the field, and the file that lists them.

A fleet is seldom all on the desk at once, so the fleet file remembers each board's name and a
fingerprint of what it was last given. plan.py works out what each should have, and deployment.py
compares. collect.py adds the logs of a few boards at a time to one run folder.
"""
