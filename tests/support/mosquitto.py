"""A real MQTT broker on loopback, and a subscriber whose session outlasts its restarts."""

import getpass
import json
import socket
import subprocess
import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.tools import require_tool
from tests.support.virtual import eventually

HOST = "127.0.0.1"


class Mosquitto:
    """`port` is open to all. `secure_port` wants TLS, and `user` with `password`."""

    user, password = "pi", "s3cret words"

    def __init__(self, folder):
        self._program = require_tool("mosquitto", "/usr/sbin/mosquitto")
        self._folder, self._subscribers = folder, []
        self.certificate = folder / "certificate.pem"
        with socket.create_server((HOST, 0)) as one, socket.create_server((HOST, 0)) as other:
            self.port, self.secure_port = one.getsockname()[1], other.getsockname()[1]
        self.url = f"mqtt://{HOST}:{self.port}"
        self.secure_url = f"mqtts://{self.user}@{HOST}:{self.secure_port}"
        folder.mkdir()
        self._run(
            require_tool("openssl"),
            *("req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"),
            *("-subj", "/CN=broker", "-addext", f"subjectAltName=IP:{HOST}"),
            *("-keyout", "key.pem", "-out", self.certificate),
        )
        self._run(require_tool("mosquitto_passwd"), "-b", "-c", "users", self.user, self.password)
        (folder / "mosquitto.conf").write_text(
            f"per_listener_settings true\nuser {getpass.getuser()}\n"
            "persistence true\nmax_queued_messages 0\n"
            f"listener {self.port} {HOST}\nallow_anonymous true\n"
            f"listener {self.secure_port} {HOST}\npassword_file users\n"
            "certfile certificate.pem\nkeyfile key.pem\n"
        )
        self.start()

    def start(self):
        log = self._folder / "log"
        with log.open("w") as file:
            command = [self._program, "-c", "mosquitto.conf"]
            self._process = subprocess.Popen(command, cwd=self._folder, stderr=file)
        eventually(lambda: " running" in log.read_text() or self._process.poll() is not None)
        assert self._process.poll() is None, log.read_text()

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def subscribe(self):
        self._subscribers.append(Subscriber(self.port, f"subscriber{len(self._subscribers)}"))
        return self._subscribers[-1]

    def close(self):
        for subscriber in self._subscribers:
            subscriber.close()
        self.stop()

    def _run(self, *command):
        subprocess.run(command, cwd=self._folder, check=True, capture_output=True)


class Subscriber:
    def __init__(self, port, name):
        self.messages = []
        subscribed = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.on_subscribe = lambda *_: subscribed.set()
        client.reconnect_delay_set(1, 1)
        client.connect(HOST, port)
        client.subscribe("beliefmesh/#", qos=1)
        client.loop_start()
        eventually(subscribed.is_set)

    def payloads(self, topic):
        return [json.loads(each.payload or "null") for each in self.messages if each.topic == topic]

    def latest(self, topic):
        return [{}, *self.payloads(topic)][-1]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
