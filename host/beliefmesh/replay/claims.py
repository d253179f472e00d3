"""What can be said of a node's choices from a capture of its claims."""

from beliefmesh.logs.fields import Identity
from beliefmesh.replay.reasons import Reasons


def explain_claims(
    reasons: Reasons, identity: Identity, has_numbers: bool
) -> tuple[str, list[str], list[str]]:
    """A sentence on the source, then those on its links and those on its center."""
    if has_numbers:
        return (
            "The numbers are from captured frames, which do not show each link's messages.",
            list(reasons.links(identity.b)) if identity.b else [],
            list(reasons.center(identity.mac)) if identity.centers else [],
        )
    source = "The capture shows what it claimed, but not the weights and costs that would say why."
    return source, *list_claims(reasons, identity)


def list_claims(reasons: Reasons, identity: Identity) -> tuple[list[str], list[str]]:
    """The sentences on its links and those on its center, with no reasons."""
    name, hold = reasons.name, reasons.hold

    def listed(macs: tuple[bytes, ...]) -> str:
        return ", ".join(map(reasons.name_of, macs))

    links = [f"{name} claims links to {listed(hold.links) or 'no neighbor that has a name here'}."]
    if hold.bridges:
        links.append(f"It claims bridges to {listed(hold.bridges)}.")
    if hold.center == identity.mac:
        center = f"{name} claims to be a center, serving {listed(hold.members) or 'itself'}."
    elif hold.center:
        center = f"{name} claims {reasons.name_of(hold.center)} as its center."
    else:
        center = f"{name} claims no center."
    return links if identity.b else [], [center] if identity.centers else []
