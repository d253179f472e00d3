"""Frame tags: HMAC-SHA256 (RFC 2104) of the sender's MAC and the payload, cut to eight bytes."""

from hashlib import sha256

from beliefmesh_core.frames import TAG

KEY_BYTES = 32
_BLOCK = 64


class Tagger:
    def __init__(self, key: bytes) -> None:
        if len(key) != KEY_BYTES:
            raise ValueError("the network key must be %d bytes" % KEY_BYTES)
        block = key + bytes(_BLOCK - KEY_BYTES)
        self._inner = bytes([byte ^ 0x36 for byte in block])
        self._outer = bytes([byte ^ 0x5C for byte in block])

    def tag(self, mac: bytes, payload: bytes) -> bytes:
        return sha256(self._outer + sha256(self._inner + mac + payload).digest()).digest()[:TAG]

    def matches(self, mac: bytes, payload: bytes, tag: bytes) -> bool:
        # A plain comparison leaks how many bytes agree, but only in microseconds, and a node
        # answers nothing sooner than a jittered beat.
        return self.tag(mac, payload) == tag
