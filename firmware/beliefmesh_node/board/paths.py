"""Where things are on a board's flash. The host reads these names too."""

HOME = "/beliefmesh"
SETTINGS = HOME + "/settings.json"
KEY = HOME + "/key"
APP = HOME + "/app.py"
BOOT_COUNTS = (HOME + "/boots.0", HOME + "/boots.1")
FAILURE = HOME + "/failure"  # why the node restarted the board, until the next boot has read it
LOGS = HOME + "/log"  # segments named 00000001.log and up; joined in that order they are the log
