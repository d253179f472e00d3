"""Boards that are deployed in the field, and the file that lists them."""
