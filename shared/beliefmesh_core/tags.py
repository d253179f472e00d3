"""Frame tags: HMAC-SHA256 (RFC 2104) of who sends what to whom, cut to eight bytes."""

from hashlib import sha256

from beliefmesh_core.frames import FIRST_UNICAST, LAST_UNICAST, TAG

KEY_BYTES = 32
_BLOCK = 64


class Tagger:
    def __init__(self, key: bytes) -> None:
        if len(key) != KEY_BYTES:
            raise ValueError("the network key must be %d bytes" % KEY_BYTES)
        block = key + bytes(_BLOCK - KEY_BYTES)
        self._inner = bytes([byte ^ 0x36 for byte in block])
        self._outer = bytes([byte ^ 0x5C for byte in block])

    def tag(self, sender: bytes, receiver: bytes, payload: bytes) -> bytes:
        """`receiver` counts only for a unicast, which must not pass at any other node."""
        inner = sha256(self._inner)  # fed in pieces, since joining them would copy each
        inner.update(sender)
        if FIRST_UNICAST <= payload[1] <= LAST_UNICAST:
            inner.update(receiver)
        inner.update(payload)
        outer = sha256(self._outer)
        outer.update(inner.digest())
        return outer.digest()[:TAG]

    def matches(
        self, sender: bytes, receiver: bytes, payload: bytes, frame: "bytes | bytearray"
    ) -> bool:
        """Whether `frame` ends in the right tag."""
        # A plain comparison leaks how many bytes agree, but only in microseconds, and a node
        # answers nothing sooner than a jittered beat.
        return frame.endswith(self.tag(sender, receiver, payload))
