"""Battery nodes and their powered neighbors, in the simulator."""

import pytest

from beliefmesh.replay import explain, replay_run
from beliefmesh.runs import open_run
from beliefmesh.scenario import Fault
from beliefmesh_core import frames
from beliefmesh_node.sleep_state import stored_state
from tests.support.networks import site_of
from tests.support.recorded import record_run
from tools.readings import Publishing
from tools.sites import orchard_site

GATEWAY, NEAR, FAR, SLEEPER = range(4)
PERIOD_S = 30
POWERED = {(GATEWAY, NEAR): 9.0, (GATEWAY, FAR): 8.0, (NEAR, FAR): 7.0}
IN_RANGE = {(NEAR, SLEEPER): 20.0, (FAR, SLEEPER): 10.0}
BOTH_OPEN = site_of(4, POWERED | IN_RANGE, [0.01, 0.01, 0.01, 0.0])
ONE_OPEN = site_of(4, POWERED | IN_RANGE, [0.01, 1.0, 2.0, 0.0])  # for the sleeper alone
WEIGHTS = pytest.mark.parametrize("weights", ["given", "measured"])


class Orchard(Publishing):
    """Keeps every line that is logged, and each frame of the sleeper's that a node is handed."""

    def __init__(self, site=BOTH_OPEN, every=PERIOD_S, **options):
        self.lines, self.recorded = [], []
        options = {"gateway": "0", "battery": "3", "log": "sparse", **options}
        super().__init__(site, publish_every=every, **options)
        self.run_until(20)

    state = property(lambda self: self.sleepers[SLEEPER].state)

    def center(self):
        return self.plan.macs.index(self.state.center) if self.state.center[0] != 0xFF else None

    def members(self, node):
        return [self.plan.macs.index(mac) for mac in self.boards[node].station.held[2]]

    def wake(self, times=1):
        """Run until just after so many more wakes. Returns how many readings they brought home."""
        before, wakes = self.brought(), self.state.wakes + times
        while self.state.wakes < wakes:
            self.run_for(0.5)
        self.run_for(3)
        return self.brought() - before

    def brought(self):
        return sum(node == SLEEPER for node, _ in self.arrivals)

    def logged(self, node, kind):
        lines = (line.split() for each, line in self.lines if each == node)
        return [line[5:-1] for line in lines if line[4] == kind]

    def log(self, node, line):
        self.lines.append((node, line))
        return super().log(node, line)

    def _deliver(self, node, mac, frame, rssi):
        if mac == self.plan.macs[SLEEPER] or node == SLEEPER:
            self.recorded.append((node, mac, frame, rssi))
        super()._deliver(node, mac, frame, rssi)


class WithApplications(Orchard):
    def _settings(self, node):
        settings = super()._settings(node)
        settings.app = True
        return settings


@WEIGHTS
def test_a_sleeper_holds_no_link_and_keeps_its_center_through_many_wakes(weights):
    network = Orchard(weights=weights, loss=0.1)
    center = network.center()
    assert center in (NEAR, FAR) and not network.boards[SLEEPER].station
    assert network.wake(40) == 40 and network.twice() == 0
    assert network.center() == center and SLEEPER in network.members(center)
    mac = network.plan.macs[SLEEPER]
    assert not any(
        mac in station.held[0] + station.held[3] for station in network.running().values()
    )
    assert not any(network.logged(node, "lost") for node in range(3))
    assert network.state.boot == 1
    assert [int(woke[3]) for woke in network.logged(center, "woke")] == [0, 16, 32]
    assert [int(woke[2]) for woke in network.logged(center, "woke")] == [60, 34, 34]


def test_an_ordinary_wake_takes_two_frames():
    network = Orchard()
    network.wake()
    sequence = network.state.sequence
    network.wake(5)
    assert network.state.sequence - sequence == 10


def test_a_center_opens_and_stays_open_for_a_sleeper_alone():
    network = Orchard(ONE_OPEN)
    assert network.center() == NEAR
    holds = len(network.logged(NEAR, "hold"))
    assert network.wake(15) == 15
    assert SLEEPER in network.members(NEAR) and len(network.logged(NEAR, "hold")) == holds


def test_a_dead_sleeper_is_let_go_after_four_missed_wakes_and_its_center_closes():
    network = Orchard(ONE_OPEN)
    network.wake()
    network.fault("kill", "3")
    network.run_for(4 * PERIOD_S)
    assert SLEEPER in network.members(NEAR)
    network.run_for(3 * PERIOD_S)
    assert network.boards[NEAR].station.held[1] != network.plan.macs[NEAR]
    assert len(network.logged(NEAR, "lost")) == 1 and not network.logged(FAR, "lost")
    network.run_for(16 * PERIOD_S)
    assert len(network.logged(FAR, "lost")) == 1


@pytest.mark.parametrize("site", [BOTH_OPEN, ONE_OPEN], ids=["open", "closed"])
def test_when_its_center_dies_the_other_neighbor_carries_and_then_takes_it_in(site):
    network = Orchard(site)
    network.wake()
    network.fault("kill", "1")
    assert network.wake() == 1
    assert network.wake() == 1
    assert network.center() == FAR and SLEEPER in network.members(FAR)


@WEIGHTS
def test_a_rebooted_center_takes_it_back_within_one_wake(weights):
    network = Orchard(site_of(4, POWERED | {(NEAR, SLEEPER): 20.0}), weights=weights)
    network.wake()
    network.fault("reboot", "1")
    assert network.wake() == 1
    assert network.center() == NEAR and SLEEPER in network.members(NEAR)


def test_it_moves_to_a_cheaper_center_that_comes_later():
    network = Orchard(join=["1@40"])
    assert network.center() == FAR
    network.wake(4)
    assert network.center() == NEAR
    assert SLEEPER in network.members(NEAR) and SLEEPER not in network.members(FAR)


@pytest.mark.parametrize("restarted", [[], ["1"], ["3"], ["1", "3"]])
def test_a_recording_of_its_wakes_is_refused(restarted):
    network = Orchard(every=3600)
    network.recorded.clear()
    for _ in range(2):
        network.sleepers[SLEEPER].rouse()
        network.wake()
    recording = [each for each in network.recorded if each[0] == NEAR]
    assert {frame[1] for _, _, frame, _ in recording} >= {frames.WAKE, frames.OFFER}
    for name in restarted:
        network.fault("reboot", name)
        network.run_for(30)
    station = network.boards[NEAR].station
    before = station.held, len(network.logged(NEAR, "woke")), station.node.relay.taken[:]
    for _, mac, frame, rssi in recording * 3:
        network.boards[NEAR].hear(mac, frame, rssi)
        network.run_for(0.1)
    assert (station.held, len(network.logged(NEAR, "woke")), station.node.relay.taken) == before


def test_a_recording_of_a_challenge_s_answer_does_not_pass_a_later_challenge():
    network = Orchard(site_of(4, POWERED | {(NEAR, SLEEPER): 20.0}))
    network.fault("reboot", "1")
    network.recorded.clear()
    network.wake()
    assert SLEEPER in network.members(NEAR)
    network.fault("kill", "3")
    network.fault("reboot", "1")
    network.run_for(15)
    for node, mac, frame, rssi in list(network.recorded):
        network.boards[node].hear(mac, frame, rssi)
        network.run_for(0.1)
    assert SLEEPER not in network.members(NEAR)


def test_a_recording_of_its_center_s_answers_passes_for_no_receipt():
    network = Orchard(site_of(4, POWERED | {(NEAR, SLEEPER): 20.0}))
    network.recorded.clear()
    network.wake()
    answers = [(mac, frame) for node, mac, frame, _ in network.recorded if node == SLEEPER]
    network.fault("kill", "1")
    accepted = len(network.traffic.accepted(SLEEPER))
    for _ in range(2 * PERIOD_S * 20):
        for answer in answers:
            if answer[1][1] in (frames.REPLY, frames.TAKEN):
                network.sleepers[SLEEPER].hear(*answer)
        network.run_for(0.05)
    assert len(network.traffic.accepted(SLEEPER)) == accepted and network.traffic.refused


def test_without_a_network_the_radio_is_mostly_off_and_it_comes_back():
    network = Orchard()
    for name in "012":
        network.fault("kill", name)
    network.wake(20)
    radio_ms, published = network.state.radio_ms, network.state.published
    network.wake(100)
    assert network.center() is None and network.state.published == published
    assert 0 < network.state.radio_ms - radio_ms < 2000
    for name in "012":
        network.fault("join", name)
    assert network.wake(22) > 0 and network.center() == NEAR


def test_a_cold_start_with_nobody_in_range_ends():
    network = Orchard(join=["0@100", "1@100", "2@100"])
    assert network.state and network.center() is None
    assert network.wake(12) > 0 and network.center() == NEAR


def test_a_longer_sleep_is_announced_and_an_idle_application_keeps_its_place():
    def sleeps_for(seconds):
        def application(sleeper):
            yield from ()
            return seconds * 1000

        return application

    network = Orchard()
    for seconds, wakes in ((900, 3), (5, 60)):
        network.sleepers[SLEEPER].application = sleeps_for(seconds)
        network.wake(wakes)
    assert SLEEPER in network.members(NEAR) and not network.logged(NEAR, "lost")
    sequence = network.state.sequence
    network.wake(30)
    assert 3 <= network.state.sequence - sequence <= 15


def test_a_message_reaches_the_center_once_and_none_reaches_a_sleeper():
    outcomes = []

    def application(sleeper):
        outcomes.append((yield from sleeper.send(b"%d" % len(outcomes))))
        return 1000

    network = WithApplications(loss=0.3)
    network.sleepers[SLEEPER].application = application
    network.wake(25)
    arrived = [int(data) for node in (NEAR, FAR) for _, data in network.boards[node].station.inbox]
    assert len(arrived) == len(set(arrived))
    assert set(arrived) >= {number for number, failure in enumerate(outcomes) if not failure}
    assert outcomes.count("") >= 24
    center = network.boards[network.center()]
    with pytest.raises(ValueError, match="battery node"):
        center.station.send(center.clock(), network.plan.macs[SLEEPER], b"x")


def test_spoilt_or_worn_memory_calls_for_a_cold_start():
    network = Orchard()
    board = network.sleepers[SLEEPER]
    stored = board.rtc_memory
    assert stored_state(stored).encode() == stored
    for at in range(len(stored)):
        assert not stored_state(stored[:at])
        assert not stored_state(stored[:at] + bytes([stored[at] ^ 1]) + stored[at + 1 :])
    state = board.state
    state.sequence = frames.CONTINUED
    board.rtc_memory = state.encode()
    network.run_for(PERIOD_S + 20)
    assert network.state.boot == 2 and network.wake() == 1


def test_sleepers_change_no_center_of_an_orchard():
    site = orchard_site(1, 3, 2, 12)
    trees = [name for name in site.instance.names if name.startswith("tree")]
    options = {"weights": "measured", "loss": 0.1, "log": "sparse", "publish_every": 60}
    network = Publishing(site, gateway="pole-0", battery=trees, **options)
    network.run_until(400)
    centers = network.centers()
    network.run_for(900)
    network.drain()
    assert network.centers() == centers and network.problems() == []
    assert len(network.arrivals) == sum(network.traffic.tried) > 350


def test_a_run_with_a_sleeper_replays_bit_for_bit(tmp_path):
    faults = (Fault(25, "reboot", "well"), Fault(26, "reboot", "Küche 3"))
    options = {"gateway": ("gate",), "battery": ("=1+1",), "publish_every": 4, "loss": 0.1}
    record_run(tmp_path, faults=faults, duration_s=50, **options)
    replay = replay_run(open_run(tmp_path))
    assert (replay.verdict, replay.gaps) == ("pass", [])


def test_a_sleeper_is_explained_by_the_center_that_it_has_now(tmp_path):
    options = {"gateway": ("0",), "battery": ("3",), "publish_every": 4, "duration_s": 50}
    record_run(tmp_path, BOTH_OPEN, faults=(Fault(20, "kill", "1"),), **options)
    run = open_run(tmp_path)
    assert explain(run, "3", 15).center == [
        "3 sleeps as a member of 1.",
        "It joins the cheapest center that replies to it: 1 at 0.05, 2 at 0.1.",
    ]
    assert explain(run, "3").center[0] == "3 sleeps as a member of 2."
