import pytest

from beliefmesh_core import frames
from tests.support.networks import send, settled, site_of, star


def test_each_message_arrives_once_at_half_loss_or_is_reported_failed():
    network = settled(star(1), app=True)
    network.channel.loss = 0.5
    hub, leaf = network.stations().values()
    arrived, tickets = [], {}
    for number in range(300):
        tickets[send(network, 1, None, b"%d" % number)] = b"%d" % number
        network.run_for(1)
        arrived += [data for _, data in hub.inbox]
        hub.inbox.clear()
    assert len(arrived) == len(set(arrived)) >= 298
    assert [ticket for ticket, _ in leaf.outcomes] == list(tickets)
    confirmed = [tickets[ticket] for ticket, delivered in leaf.outcomes if delivered]
    assert len(confirmed) >= 290 and set(confirmed) <= set(arrived)


def test_messages_go_to_a_link_and_to_oneself_as_center():
    network = settled(star(1), app=True)
    hub, leaf = network.stations().values()
    longest = bytes(frames.MAX_DATA)
    send(network, 0, network.plan.macs[1], longest)
    send(network, 0, None, b"")
    network.run_for(1)
    assert (leaf.inbox, hub.inbox) == ([(hub.node.mac, longest)], [(hub.node.mac, b"")])
    assert hub.outcomes == [(1, True), (2, True)]


def test_a_dead_center_fails_messages_until_there_is_another():
    network = settled(site_of(3, {(0, 1): 9, (0, 2): 9, (1, 2): 9}, [0.1, 0.5, 9]), app=True)
    network.fault("kill", 0)
    for _ in range(10):
        send(network, 2, None, b"x")
        network.run_for(1)
    delivered = [delivered for _, delivered in network.boards[2].station.outcomes]
    assert len(delivered) == 10
    assert delivered == sorted(delivered)
    assert (delivered[0], delivered[7]) == (False, True)
    # The sender is its own center for a moment, if it notices the death first.
    inboxes = [len(network.boards[node].station.inbox) for node in (1, 2)]
    assert sum(inboxes) == sum(delivered)
    assert inboxes[1] <= 1


def test_an_unread_inbox_fails_messages_instead_of_growing():
    network = settled(star(1), app=True)
    for _ in range(40):
        send(network, 1, None, b"x")
        network.run_for(1)
    hub, leaf = network.stations().values()
    assert len(hub.inbox) == sum(delivered for _, delivered in leaf.outcomes) == 32


def test_what_cannot_be_sent_is_refused_at_once():
    network = settled(star(2), app=True)
    with pytest.raises(ValueError, match="231 bytes, but a message holds 230"):
        send(network, 1, None, bytes(231))
    with pytest.raises(ValueError, match="is not a link"):
        send(network, 1, network.plan.macs[2], b"x")
    for _ in range(8):
        send(network, 1, None, b"x")
    with pytest.raises(OSError, match="queue is full"):
        send(network, 1, None, b"x")


def test_an_application_that_sends_nothing_costs_no_frame():
    assert settled(star(3), app=True).counted("bytes") == settled(star(3)).counted("bytes")


def test_a_reboot_near_the_last_sequence_number_does_not_swallow_a_message():
    network = settled(star(1), app=True)
    network.boards[1].station.node.sequence = frames.MAX_SEQUENCE - 50
    for data in (b"before", b"after"):
        send(network, 1, None, data)
        network.run_for(1)
        network.fault("reboot", 1)
        network.run_for(8)
    assert [data for _, data in network.boards[0].station.inbox] == [b"before", b"after"]
