"""The frames between a battery node and its powered neighbors. docs/frames.md has the tables."""

from beliefmesh_core.frames import HEADER

# A wake: flags, its center and second choice, whom it asks for a reply, the boot and sequence
# number of that one's last reply, what its two choices cost, and the seconds until its next wake.
# Its totals follow. A MAC that names nobody is the broadcast address.
WAKE_BODY = ">B6s6s6sHIIII"
TOTALS_AT = HEADER + 37
# Wakes, and the time since boot, awake, and with the radio on, each in seconds and milliseconds.
TOTALS = ">IIHIHIH"
WAKE_END = TOTALS_AT + 22
CALL = 1  # every powered neighbor is asked
INSIST = 2  # no center has replied, so the one that is named has to open

# A reply: flags, the boot and sequence number of the wake, the link's cost, the cost of opening,
# and the route to a gateway.
REPLY_BODY = ">BHIIIH"
REPLY_END = HEADER + 17
KEPT = 1  # without it, the reply is a challenge, and has to be echoed
OPEN = 2

MISSED_WAKES = 4  # after which a center lets a member go
PERIODS_TO_FOLLOW = 2  # by then each sleeper has woken, and learned of a change of centers
LONGEST_COLD_START_MS = 60000  # a network that never rests must not drain the battery
LONGEST_SEARCH_PAUSE_MS = 600000  # between the calls of a sleeper that finds no network
SHORTEST_PROMISE_S = 15
FIRST_PROMISE_S = 60  # after a cold start; by then the application has said how long it sleeps
