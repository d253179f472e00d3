import pytest

from beliefmesh.scenario import Scenario
from beliefmesh.simulator import Hardware
from beliefmesh_core import frames, records, ticks
from beliefmesh_node.settings import Settings
from tests.support.networks import Numbered, Overheard, radio_site, settled, star
from tools.sites import paper_site


@pytest.mark.parametrize("wrap_at_ms", [2000, 20000])
def test_the_clock_wraps_unnoticed(wrap_at_ms):
    site, options = paper_site(5, 8), {"weights": "measured", "loss": 0.1}
    plain = settled(site, **options)
    wrapped = settled(site, Hardware(clock_start_ms=ticks.MASK - wrap_at_ms), **options)
    for network in (plain, wrapped):
        network.fault("kill", 0)
        network.run_for(100)
    assert wrapped.problems() == []
    assert (wrapped.links(), wrapped.changed_at) == (plain.links(), plain.changed_at)
    assert wrapped.counted("sent") == plain.counted("sent")


def test_sequence_numbers_run_out_unnoticed_and_old_frames_stay_old():
    network = settled(star(2), kind=Overheard)
    changes, node = network.changes, network.boards[1].station.node
    node.sequence = frames.MAX_SEQUENCE - 5
    network.run_for(30)
    assert (node.boot, network.changes, network.problems()) == (2, changes, [])
    for mac, frame in list(network.frames):
        network.boards[0].station.receive(network.boards[0].clock(), mac, frame, -50)
    assert network.counted("replayed") == len(network.frames)
    network.fault("reboot", 0)
    network.run_for(10)
    assert (network.problems(), network.links()) == ([], {(0, 1), (0, 2)})


def test_a_board_whose_flash_was_erased_is_taken_back():
    network = settled(star(1))
    network.fault("reboot", 1)
    network.run_for(10)
    network.fault("kill", 1)
    network.boards[1].boot = 0
    network.fault("join", 1)
    network.run_for(75)
    assert (network.problems(), network.links()) == ([], {(0, 1)})


def test_more_senders_than_the_table_holds_wait_for_a_free_slot():
    network = Numbered(
        radio_site(71, {(0, leaf): -60 for leaf in range(1, 71)}), Scenario(log="sparse")
    )
    network.run_until(60)
    hub = network.boards[0].station
    seated = {network.node_of[mac] for mac in hub.node.table.macs}
    assert (len(seated), network.problems()) == (64, [])
    assert hub.counters["ignored"] > 0
    for leaf in sorted(seated)[:10]:
        network.fault("kill", leaf)
    network.run_for(240)
    assert network.problems() == []
    assert {leaf for node, leaf in network.weights() if node == 0} == network.stations().keys() - {
        0
    }


def test_a_receiver_that_goes_silent_lets_go_and_rejoins():
    class Deaf(Numbered):
        def _deliver(self, node, *frame):
            if node or not 20 < self.events.now < 50:
                super()._deliver(node, *frame)

    network = settled(star(3), kind=Deaf)
    network.run_until(35)
    assert (network.problems(), network.links()) == ([], set())
    network.run_until(60)
    assert (network.problems(), len(network.links())) == ([], 3)


@pytest.mark.parametrize("kind", ["view", "rx", "tx"])
def test_a_record_that_finds_no_memory_is_counted_as_dropped(kind):
    class Short(Numbered):
        def log(self, node, line):
            if f" {kind} " in line and 1 < self.events.now < 6:
                raise MemoryError
            return super().log(node, line)

    assert settled(star(1), kind=Short, log="payloads").counted("unlogged") > 0


def test_a_dropped_record_is_counted_and_brings_a_checkpoint_forward():
    class Full(Overheard):
        def log(self, node, line):
            return False if 5 < self.events.now < 7 else super().log(node, line)

    network = settled(star(1), kind=Full, log="references")
    logged = [records.decode(line) for node, line in network.lines if node == 0]
    assert network.boards[0].station.counters["unlogged"] == logged[-1][1] + 1 - len(logged) > 0
    assert [record[3] for record in logged].count("node") == 2


@pytest.mark.parametrize(
    ("values", "cause"), [({"format": 2}, "newer firmware"), ({"bee": 3}, "unknown setting: bee")]
)
def test_settings_that_cannot_be_followed_are_refused(values, cause):
    with pytest.raises(ValueError, match=cause):
        Settings(values)
