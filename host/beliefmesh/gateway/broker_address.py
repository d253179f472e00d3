"""Where the MQTT broker is, and how to sign in. No message from here quotes a password."""

import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from beliefmesh import feedback
from beliefmesh.errors import InputError

PASSWORD = "BELIEFMESH_MQTT_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "write mqtt://[USER@]HOST[:PORT], or mqtts://... for TLS"
_LONGEST_STRING = 65_535  # bytes, in MQTT


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    user: str | None = None
    password: bytes | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def broker_address(url: str, authorities: Path | None) -> BrokerAddress:
    """`authorities` is a file of the certificates to trust, in place of the system's."""
    scheme, host, port, user = _parts(url)
    password = os.fsencode(os.environ.get(PASSWORD, "")) or None
    if password and not user:
        raise InputError(f"--mqtt: {PASSWORD} is set, but the URL names no user; {_FORM}")
    if max(len(password or b""), len((user or "").encode())) > _LONGEST_STRING:
        raise InputError("--mqtt: the user or the password is longer than MQTT allows")
    if authorities and scheme != "mqtts":
        raise InputError("--mqtt-ca goes with TLS, and so with a URL that starts with mqtts://")
    if password and scheme != "mqtts" and not _is_this_computer(host):
        feedback.warn("--mqtt: the password will cross the network unencrypted; use mqtts://")
    return BrokerAddress(
        host, port, user, password, _tls(authorities) if scheme == "mqtts" else None
    )


def _parts(url: str) -> tuple[str, str, int, str | None]:
    """The URL is never quoted, since a password may stand anywhere in one that is mistyped."""

    def refusal(cause: str) -> InputError:
        return InputError(f"--mqtt: {cause}; {_FORM}")

    if url.partition("://")[0].lower() not in _PORTS or "://" not in url:
        raise refusal("the URL must start with mqtt:// or mqtts://")
    if ":" in url.partition("://")[2].rpartition("@")[0]:
        raise InputError(
            "--mqtt: the URL holds a password, which others on this computer can see; "
            f"leave it out, and put it in {PASSWORD}"
        )
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
    except ValueError:
        host = ""
    if not host or not host.isprintable() or " " in host:
        raise refusal("the URL has no valid host")
    try:
        port = parts.port
    except ValueError:
        port = 0
    if port == 0:
        raise refusal("the URL's port must be a number from 1 to 65535")
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise refusal("nothing may follow the host and port, as the topics are fixed")
    user = unquote(parts.username or "")
    if not user.isprintable():
        raise refusal("the URL's user has a character that MQTT does not allow")
    return parts.scheme, host, port or _PORTS[parts.scheme], user or None


def _tls(authorities: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=authorities)
    except ssl.SSLError:
        raise InputError(f"--mqtt-ca {authorities}: it holds no certificate in PEM form") from None
    except OSError as problem:
        raise InputError(f"--mqtt-ca {authorities}: {problem.strerror}") from None


def _is_this_computer(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
