"""Passing readings and statuses on to an MQTT broker. docs/gateways.md has the topics.

paho connects, and connects again, in a thread of its own. It is given only a few readings at a
time. Each stays in the store until the broker has acknowledged it, so an outage fills the disk and
not the memory, and one that was in flight at a break may reach a subscriber twice.
"""

import json
import queue
import secrets
import sys
import time
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from beliefmesh import feedback
from beliefmesh.gateway.broker_address import BrokerAddress
from beliefmesh.gateway.store import Store
from beliefmesh.gateway.watcher import FOR_BROKER
from beliefmesh.result import Result
from beliefmesh.runs.readings import Reading
from beliefmesh.runs.status import NodeStatus, SiteStatus
from beliefmesh.wording import counted, utc

_IN_FLIGHT = 100
_KEEPALIVE_S = 20  # the will is published after one and a half of these
_LONGEST_RETRY_S = 8
_FAREWELL_S = 3.0
_LONGEST_LEVEL = 1000  # characters; a name that a node reports can be longer than a topic
_OFFLINE = {"online": False}
_BROKE = "the connection broke"


def topic_level(name: str) -> str:
    """Percent-encoded where MQTT gives a character a meaning, or a broker refuses it."""
    return "".join(
        quote(letter, safe="", errors="surrogatepass")
        if letter in "/+#%" or not letter.isprintable()
        else letter
        for letter in name[:_LONGEST_LEVEL]
    )


class Broker:
    def __init__(self, address: BrokerAddress, network: int, store: Store) -> None:
        self._address, self._store, self._root = address, store, f"beliefmesh/{network}"
        self.problem: str | None = None
        """Why nothing can be passed on."""
        self._news: queue.SimpleQueue[int | str | None] = queue.SimpleQueue()
        """From paho's thread: an acknowledged message, a problem, or None for a connection."""
        self._in_flight: dict[int, int | None] = {}  # each message's place in the store, if any
        self._last_id = 0
        self._retained: dict[str, str] = {}
        self._unsent: set[str] = set()
        self._site: dict[str, Any] = {}
        self._nodes: dict[str, NodeStatus] = {}
        self._retain("status", {"online": True})
        # Under the same id, a restarted watch ends its old session, whose will could come late.
        store.set("client", client_id := store.get("client", f"beliefmesh{secrets.token_hex(6)}"))
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id)
        if address.user:
            client.username_pw_set(address.user, address.password)  # type: ignore[arg-type]
        if address.tls:
            client.tls_set_context(address.tls)
        client.will_set(f"{self._root}/status", json.dumps(_OFFLINE), qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.max_inflight_messages_set(_IN_FLIGHT)
        tell = self._news.put
        client.on_connect = lambda _, __, ___, why, ____: tell(
            f"it answers: {why}" if why.is_failure else None
        )
        client.on_connect_fail = lambda *_: tell(_cause(sys.exception()))
        client.on_disconnect = lambda *_: tell(_BROKE)
        client.on_publish = lambda _, __, message, *___: tell(message)
        client.connect_async(address.host, address.port, _KEEPALIVE_S)
        client.loop_start()

    def show_nodes(self, status: SiteStatus, unix_s: float) -> None:
        for name in self._nodes.keys() - status.nodes.keys():  # one that went by its MAC
            self._retain(f"nodes/{topic_level(name)}/status", None)
        for name, node in status.nodes.items():
            if node != self._nodes.get(name):
                payload = asdict(node)
                heard_s = payload.pop("heard_s")
                heard = None if heard_s is None else utc(unix_s - status.at_s + heard_s)
                self._retain(f"nodes/{topic_level(name)}/status", {"heard": heard} | payload)
        self._nodes = status.nodes

    def show_site(self, result: Result, unix_s: float) -> None:
        states = [node.state for node in self._nodes.values()]
        self._site = {
            "time": utc(unix_s),
            "verdict": result.verdict,
            "links_gap": result.links and result.links.gap,
            "centers_gap": result.centers and result.centers.gap,
            "nodes": {state: states.count(state) for state in sorted(set(states))},
            "delivery": result.delivery and asdict(result.delivery),
            "problems": result.problems,
            "warnings": result.warnings,
        }
        self._retain("status", {"online": True} | self._site)

    def pump(self) -> None:
        """Call this often, and only when the store has committed its readings."""
        while not self._news.empty():
            self._take(self._news.get())
        if not self._client.is_connected():
            return
        while self._unsent and len(self._in_flight) < _IN_FLIGHT:
            topic = self._unsent.pop()
            self._publish(topic, self._retained[topic], None)
        room = max(_IN_FLIGHT - len(self._in_flight), 0)
        for id, values in self._store.peek(FOR_BROKER, room, self._last_id).items():
            reading, self._last_id = Reading(*values), id
            self._publish(f"nodes/{topic_level(reading.sender)}/reading", _payload(reading), id)

    def close(self) -> None:
        """Pass on what the broker takes in a moment, and say that the watch has ended."""
        self._retain("status", _OFFLINE | self._site)
        deadline = time.monotonic() + _FAREWELL_S
        try:
            self.pump()
            while self._in_flight and self._client.is_connected() and time.monotonic() < deadline:
                time.sleep(0.01)
                self.pump()
            self._store.commit()
        finally:
            self._client.disconnect()
            self._client.loop_stop()
        if waiting := self._store.length(FOR_BROKER):
            feedback.warn(
                f"the broker at {self._address} has yet to get {counted(waiting, 'reading')}; "
                f"the next watch with --mqtt in {self._store.path.parent} passes them on"
            )

    def _retain(self, topic: str, payload: dict[str, Any] | None) -> None:
        self._retained[topic] = "" if payload is None else json.dumps(payload)
        self._unsent.add(topic)

    def _publish(self, topic: str, payload: str, id: int | None) -> None:
        sent = self._client.publish(f"{self._root}/{topic}", payload, qos=1, retain=id is None)
        self._in_flight[sent.mid] = id

    def _take(self, news: int | str | None) -> None:
        if isinstance(news, int):
            if (id := self._in_flight.pop(news, None)) is not None:
                self._store.remove([id])
        elif news is None:
            feedback.note(f"connected to the broker at {self._address}")
            self.problem, self._unsent = None, set(self._retained)  # it may have forgotten them
        elif news != _BROKE or self.problem is None:  # a refusal is followed by a break
            problem = f"the broker at {self._address} is away ({news}); readings wait on disk"
            if problem != self.problem:
                feedback.warn(problem)
            self.problem = problem


def _payload(reading: Reading) -> str:
    keys = ("time", "number", "hops", "text", "hex", "series", "gateway")
    return json.dumps({key: getattr(reading, key) for key in keys})


def _cause(problem: BaseException | None) -> str:
    if untrusted := getattr(problem, "verify_message", None):
        return f"its certificate is not trusted: {untrusted}; see --mqtt-ca"
    return getattr(problem, "strerror", None) or str(problem or "no answer")
