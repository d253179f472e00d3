"""Frames that must be counted and change nothing."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beliefmesh_core import frames
from beliefmesh_node.settings import Settings
from beliefmesh_node.snapshot import snapshot
from beliefmesh_node.station import Station
from tests.support.networks import Overheard, radio_site, sealed, settled, star

TRIANGLE = radio_site(3, {(0, 1): -60, (0, 2): -65, (1, 2): -70})


def refused_as(network, mac, frame):
    board = network.boards[0]
    station = board.station
    state, counters = snapshot(station.node), dict(station.counters)
    station.receive(board.clock(), mac, frame, -50)
    assert snapshot(station.node) == state
    (counter,) = [name for name, count in station.counters.items() if count != counters[name]]
    return counter


@pytest.fixture(scope="module")
def network():
    return settled(TRIANGLE, kind=Overheard)


def test_every_recorded_frame_is_refused_as_a_replay(network):
    assert {frame[1] for _, frame in network.frames} == {frames.SURVEY, frames.BELIEF, frames.CLAIM}
    assert {refused_as(network, mac, frame) for mac, frame in network.frames} == {"replayed"}


def test_any_altered_bit_or_cut_end_is_refused(network):
    mac, frame = network.frames[-1]
    for bit in range(8 * len(frame)):
        altered = bytearray(frame)
        altered[bit // 8] ^= 1 << bit % 8
        assert refused_as(network, mac, altered) == (
            "foreign" if bit // 8 in (0, 2, 3) else "forged"
        )
    for length in range(len(frame)):
        assert refused_as(network, mac, frame[:length]) == (
            "forged" if length >= 17 else "malformed"
        )


def test_frames_of_another_key_sender_network_or_kind(network):
    key, own, (me, mac, other) = network.key, network.plan.network, network.plan.macs
    belief = frames.belief([1, 2, 3, 4, 5])
    cases = [
        ("forged", mac, sealed(bytes(32), mac, frames.BELIEF, own, 9, 9, belief)),
        ("forged", other, sealed(key, mac, frames.BELIEF, own, 9, 9, belief)),
        ("foreign", mac, sealed(key, mac, frames.BELIEF, own ^ 1, 9, 9, belief)),
        ("ignored", mac, sealed(key, mac, 200, own, 9, 9, belief)),
        ("malformed", mac, sealed(key, mac, frames.BELIEF, own, 9, 9, belief[:-1])),
        ("replayed", me, sealed(key, me, frames.BELIEF, own, 9, 9, belief)),
    ]
    assert [refused_as(network, sender, frame) for _, sender, frame in cases] == [
        case[0] for case in cases
    ]


@pytest.mark.parametrize("weights", ["given", "measured"])
def test_a_recording_fools_no_rebooted_node(weights):
    network = settled(star(2), kind=Overheard, weights=weights)
    network.run_for(10)
    recording = list(network.frames)
    for node in (1, 2):
        network.fault("kill", node)
    network.fault("reboot", 0)
    for mac, frame in recording:
        network.run_for(0.03)
        network.boards[0].hear(mac, frame, -50)
        station = network.boards[0].station
        assert not station or not station.node.table.active
    assert station.counters["heard"] > 100


def test_a_recording_revives_no_dead_neighbor():
    network = settled(star(2), kind=Overheard)
    recording = list(network.frames)
    network.fault("kill", 1)
    network.run_for(200)
    changes = network.changes
    for mac, frame in recording:
        network.run_for(0.03)
        network.boards[0].hear(mac, frame, -50)
    assert (network.changes, network.links()) == (changes, {(0, 2)})


@pytest.mark.parametrize("same_id", [False, True])
def test_two_networks_share_a_channel_without_mixing(same_id):
    class Two(Overheard):
        def make_station(self, node, write, cause, boot, now):
            values = self.plan.settings(node, self.plan.macs, 7 if same_id else node % 2)
            key = bytes([node % 2]) * 32
            return Station(Settings(values), key, self.plan.macs[node], boot, now, write, cause)

    everyone = {(a, b): -60 for a in range(4) for b in range(a + 1, 4)}
    network = settled(radio_site(4, everyone), kind=Two)
    assert network.links() == {(0, 2), (1, 3)}
    assert network.counted("forged" if same_id else "foreign") > 100


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(1, 5), st.binary(min_size=60, max_size=60), st.integers(0, 60)),
        max_size=30,
    )
)
def test_nonsense_under_a_valid_tag_makes_no_node_raise(bodies):
    network = settled(star(1), connect=True, app=True)
    mac = network.plan.macs[1]
    for kind, body, length in bodies:
        sender = network.boards[1].station.node
        sender.sequence += 1
        frame = sealed(
            network.key,
            mac,
            kind,
            sender.network,
            1,
            sender.sequence - 1,
            body[:length],
            network.plan.macs[0],
        )
        network.boards[0].hear(mac, frame, -200 + 5 * length)
        network.run_for(0.06)
    network.run_for(30)
    assert network.problems() == []


def test_a_loud_recording_does_not_rate_the_live_link():
    network = settled(radio_site(2, {(0, 1): -80}), kind=Overheard)
    recording, weight = network.frames[:50], network.weights()[0, 1]
    network.fault("reboot", 0)
    network.run_for(0.501)
    for mac, frame in recording:
        network.boards[0].station.receive(network.boards[0].clock(), mac, frame, -20)
    network.run_for(8)
    assert network.links() == {(0, 1)}
    assert network.weights()[0, 1] == pytest.approx(weight, rel=0.1)


@pytest.mark.parametrize("kind", [frames.DATA, frames.RECEIPT])
def test_a_unicast_for_another_node_is_refused(network, kind):
    _, mac, other = network.plan.macs
    frame = sealed(network.key, mac, kind, network.plan.network, 9, 9, frames.put24(1), other)
    assert refused_as(network, mac, frame) == "forged"
