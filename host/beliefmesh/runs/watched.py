"""The logs of a watched run, which the host made from the nodes' statuses.

They have a record for each change and no other, on the run's own clock. So it is status.json that
says until when a node was there, and whose last change may still be on its way.
"""

import math
from collections.abc import Mapping

from beliefmesh.logs.history import History
from beliefmesh.runs.status import NodeStatus, SiteStatus


def place_watched(histories: Mapping[str, History], status: SiteStatus) -> None:
    for name, history in histories.items():
        node = status.nodes.get(name, NodeStatus())
        for boot in history.boots:
            boot.start_s = boot.first_ms / 1000
        for boot, following in zip(history.boots, [*history.boots[1:], None], strict=False):
            if following:
                end_s = following.start_s
            else:
                end_s = (node.heard_s or 0.0) if node.state == "silent" else status.at_s
                if node.awaited:
                    boot.uncertain.append((math.floor(boot.elapsed_ms(status.at_s)), math.inf))
            boot.alive_ms = boot.elapsed_ms(end_s)
