"""Passing readings on to a real Mosquitto."""

from contextlib import closing

import pytest

from beliefmesh.gateway.broker import Broker
from beliefmesh.gateway.broker_address import PASSWORD, broker_address
from beliefmesh.gateway.store import Store
from beliefmesh.gateway.watcher import FOR_BROKER
from beliefmesh.result import Delivery
from beliefmesh.runs.readings import Reading
from beliefmesh.runs.status import NodeStatus, SiteStatus
from tests.support.command import cli
from tests.support.virtual import eventually


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "watch.db")) as opened:
        yield opened


def keep(store, sender, numbers, data=b"21.5"):
    for number in numbers:
        reading = Reading(0.0, "gate", sender, data.hex(), "noon", "1x0000", number, 3, 0.1)
        store.put(FOR_BROKER, reading)
    store.commit()


def connect(store, url, authorities=None):
    return closing(Broker(broker_address(url, authorities), 7, store))


def pump_until(broker, look):
    return eventually(lambda: broker.pump() or look())


def test_any_name_is_one_level_and_statuses_are_retained(mosquitto, store):
    levels = {"a/b": "a%2Fb", "a%2Fb": "a%252Fb", "+#": "%2B%23", "Kü 1": "Kü 1", "\0\n": "%00%0A"}
    early = mosquitto.subscribe()
    for name in levels:
        keep(store, name, [1], b"\xff")
    with connect(store, mosquitto.url) as broker:
        nodes = dict.fromkeys(levels, NodeStatus(state="on", heard_s=4.0, hops=3))
        broker.show_nodes(SiteStatus(at_s=5.0, delivery=Delivery(), nodes=nodes), 61.0)
        pump_until(broker, lambda: len(early.messages) == 2 * len(levels) + 1)
    late = mosquitto.subscribe()
    eventually(lambda: len(late.messages) == len(levels) + 1)
    for level in levels.values():
        expected = {"time": "noon", "number": 1, "hops": 3, "text": None, "hex": "ff"}
        assert expected.items() <= early.latest(f"beliefmesh/7/nodes/{level}/reading").items()
        status = late.latest(f"beliefmesh/7/nodes/{level}/status")
        assert (status["state"], status["heard"]) == ("on", "1970-01-01T00:01:00Z")
    assert late.latest("beliefmesh/7/status") == {"online": False}
    assert {message.qos for message in early.messages} == {1}


def test_readings_wait_on_disk_for_the_broker_and_for_the_next_watch(mosquitto, store, caplog):
    subscriber = mosquitto.subscribe()
    keep(store, "a", range(1, 501))
    with connect(store, mosquitto.url) as broker:
        pump_until(broker, lambda: store.length(FOR_BROKER) < 500)
        mosquitto.stop()
        keep(store, "a", range(501, 601))
        pump_until(broker, lambda: broker.problem)
    assert "readings wait on disk" in caplog.text and "has yet to get" in caplog.text
    assert store.length(FOR_BROKER) >= 100
    with connect(store, mosquitto.url) as broker:
        pump_until(broker, lambda: broker.problem)
        mosquitto.start()
        pump_until(broker, lambda: not store.length(FOR_BROKER))
    topic = "beliefmesh/7/nodes/a/reading"
    eventually(lambda: subscriber.latest(topic).get("number") == 600)
    assert {each["number"] for each in subscriber.payloads(topic)} == set(range(1, 601))


@pytest.mark.parametrize(
    ("password", "trusted", "problem"),
    [(None, True, None), ("wrong words", True, "Not authorized"), (None, False, "not trusted")],
)
def test_tls_and_the_password(mosquitto, store, monkeypatch, caplog, password, trusted, problem):
    monkeypatch.setenv(PASSWORD, password or mosquitto.password)
    caplog.set_level("DEBUG")
    keep(store, "a", [1])
    with connect(store, mosquitto.secure_url, mosquitto.certificate if trusted else None) as broker:
        pump_until(broker, lambda: broker.problem or not store.length(FOR_BROKER))
    assert store.length(FOR_BROKER) == bool(problem)
    assert (problem or "connected to the broker") in caplog.text
    assert "words" not in caplog.text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--mqtt=localhost"], "must start with mqtt://"),
        (["--mqtt="], "must start with mqtt://"),
        (["--mqtt=http://localhost"], "must start with mqtt://"),
        (["--mqtt=mqtt://"], "no valid host"),
        (["--mqtt=mqtt://[::1"], "no valid host"),
        (["--mqtt=mqtt://localhost:70000"], "from 1 to 65535"),
        (["--mqtt=mqtt://pi:s3cret"], "from 1 to 65535"),
        (["--mqtt=mqtt://pi:s3cret@localhost"], PASSWORD),
        (["--mqtt=mqtt://localhost/topic"], "nothing may follow"),
        (["--mqtt=mqtt://localhost", "--mqtt-ca=README.md"], "mqtts://"),
        (["--mqtt=mqtts://localhost", "--mqtt-ca=README.md"], "no certificate"),
        (["--mqtt=mqtts://localhost", "--mqtt-ca=none.pem"], "No such file"),
        (["--mqtt-ca=README.md"], "goes with --mqtt"),
    ],
)
def test_a_bad_url_is_refused_before_anything_is_opened(tmp_path, arguments, cause):
    status, out, err = cli("watch", "--port", tmp_path / "tty", "--out", tmp_path / "w", *arguments)
    assert status == 2 and cause in err and "s3cret" not in out + err
    assert not (tmp_path / "w").exists()
