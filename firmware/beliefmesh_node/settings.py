"""What a node is told at deployment. Everything else it learns over the air."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1


class Settings:
    """The keys of a board's settings file, with their defaults. The network key is kept apart."""

    format = FORMAT
    name = ""
    network = 0  # 16 bits that tell networks on one channel apart
    channel = 1
    tx_power: "float | None" = None  # in dBm; None leaves it at the board's own
    b = 3  # 0 turns the links task off
    centers = True
    # {MAC in hex: [weight, cost]} in fixed point, or None to find and rate neighbors by radio.
    neighbors: "dict[str, list[int]] | None" = None
    center_cost: "int | None" = None  # None: the median of the node's link costs
    can_be_center = True
    weight_scale = 1.0  # fixed-point steps in one of the site's units
    cost_scale = 1.0
    connect = False
    app = False
    routing = False  # the network has a gateway
    gateway = False  # and this node is one
    sleepers = False  # the network has battery nodes, and this node is powered
    battery = False
    seed = 0
    loss = 0  # receptions in 10,000 to drop on purpose, on a testbed
    crowd = 0  # boards in earshot, where that is more than the neighbors, as on a desk
    log = "references"  # or "payloads", or "sparse"
    log_to = "serial"  # or "flash"

    def __init__(self, values: "dict[str, Any]") -> None:
        if values.get("format", FORMAT) > FORMAT:
            raise ValueError("settings of format %d need newer firmware" % values["format"])
        for key, value in values.items():
            if not hasattr(Settings, key):
                raise ValueError("unknown setting: " + key)
            setattr(self, key, value)
