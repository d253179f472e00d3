"""Whether a network had finished forming at some moment, however good its choices were."""

from beliefmesh.runs.run import Run
from beliefmesh.verdict.agreed import agreed_instance
from beliefmesh.verdict.answer import Answer, linked_names, pairs
from beliefmesh.verdict.presence import presence_at
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import count_components, servable

_JUST_BEFORE_S = 0.001


def had_formed(run: Run, before_s: float, judged: Instance) -> bool:
    """`judged` is the instance at the run's end, which shows who had neighbors to find."""
    presence, scenario = presence_at(run, before_s - _JUST_BEFORE_S), run.scenario
    answer = Answer.of(run.name_of, presence.holds, run.batteries)
    # The links that the nodes knew of then. One that came up later held nothing up.
    known = agreed_instance(
        presence.views, run.macs, run.identity, True, True, run.batteries
    ).instance
    on = set(known.names)
    with_neighbors = {name for ends in linked_names(judged) if on.issuperset(ends) for name in ends}
    idle = {
        name
        for name, hold in presence.holds.items()
        if not any(hold) and not presence.views[name].neighbors
    }
    if idle & with_neighbors or not any(map(any, presence.holds.values())):
        return False
    if scenario.task != "links" and not _centers_are_chosen(known, answer):
        return False
    return scenario.task == "centers" or _links_are_chosen(
        run, known.without(run.batteries), answer
    )


def _centers_are_chosen(known: Instance, answer: Answer) -> bool:
    for name, can_be_served in zip(known.names, servable(known), strict=True):
        center = answer.assignment[name]
        if center is None:
            if can_be_served:
                return False
        elif center != name and name not in answer.members.get(center, [name]):
            return False
    return True


def _links_are_chosen(run: Run, known: Instance, answer: Answer) -> bool:
    for held in (answer.links, answer.bridges):
        if any(name not in held.get(far, [name]) for name in held for far in held[name]):
            return False
    links, in_range = pairs(answer.links), linked_names(known)
    with_room = {name for name, far in answer.links.items() if len(far) < run.scenario.b}
    if any({*ends} <= with_room for ends in {*in_range} - {*links}):
        return False
    pieces = count_components(known.names, links + pairs(answer.bridges))
    return not run.scenario.connect or pieces <= count_components(known.names, in_range)
