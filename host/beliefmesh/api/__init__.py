"""The functions that `import beliefmesh` offers, one file for each, and the steps that they share.

A function checks all that it can before it touches a board or a folder. It prints nothing: what
the user should know goes through `feedback`, and the outcome is returned.
"""
