from contextlib import closing

import pytest

from beliefmesh.gateway.broker_address import PASSWORD
from tests.support.mosquitto import Mosquitto


@pytest.fixture(autouse=True)
def _without_a_password(monkeypatch):
    monkeypatch.delenv(PASSWORD, raising=False)


@pytest.fixture
def mosquitto(tmp_path):
    with closing(Mosquitto(tmp_path / "mosquitto")) as broker:
        yield broker
