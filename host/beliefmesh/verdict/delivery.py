"""What a reader of a result should know about the readings that it counts."""

from collections.abc import Iterator

from beliefmesh.runs.run import Run
from beliefmesh.sites.notices import listed
from beliefmesh.wording import counted


def delivery_warnings(run: Run) -> Iterator[str]:
    if run.status is None:
        return
    nodes, total = run.status.nodes, run.status.delivery
    if total.lost:
        losses = {name: node.delivery.lost for name, node in nodes.items() if node.delivery.lost}
        worst = [f"{name} ({losses[name]:,})" for name in sorted(losses, key=lambda n: -losses[n])]
        yield f"{counted(total.lost, 'reading')} did not arrive, from {listed(worst)}"
    unheard = [name for name, node in nodes.items() if node.state == "unheard"]
    if cut_off := [name for name in unheard if run.hosted and run.running(name, run.judged_s)]:
        yield f"nothing from {listed(cut_off)} reached a gateway"
    if refusing := [name for name, node in nodes.items() if node.refused]:
        yield f"`publish` failed at times on {listed(refusing)}; those readings are not counted"
    if run.kind == "simulated" or not total.published:  # the simulator sees each call
        return
    stopped = {fault.node for fault in run.faults if fault.kind != "join"}
    if unknown := [
        name for name, node in nodes.items() if name in stopped or node.state == "silent"
    ]:
        yield f"what {listed(unknown)} published last may be unknown, and is then not counted"
