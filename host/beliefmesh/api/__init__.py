"""The steps behind each function of the Python API, one file for each."""
