"""An ESP32's Wi-Fi interfaces, as far as ESP-NOW needs them. A soft reset leaves them alone."""

import pins
import wire
from native import positional

STA_IF, AP_IF = 0, 1
_LAST_CHANNEL = 11  # ESP-IDF allows more once it is told a country, which MicroPython never does
_POWERS = (2, 5, 7, 8.5, 11, 13, 14, 15, 16.5, 18, 20)  # in dBm; ESP-IDF rounds down to these

state = pins.setup.get("wifi", {"active": [False, False], "channel": 1, "pm": 1, "txpower": 20.0})
_listening = False


def listen(listening: "bool | None" = None) -> None:
    """Tell the air where this board's ESP-NOW can be reached."""
    global _listening
    if listening is not None:
        _listening = listening
    pins.report(wire.TUNE, bytes([state["channel"] if _listening and any(state["active"]) else 0]))


def _changed() -> None:
    pins.keep("wifi", state)
    listen()


class WLAN:
    IF_STA, IF_AP = STA_IF, AP_IF
    PM_NONE, PM_PERFORMANCE, PM_POWERSAVE = 0, 1, 2

    @positional
    def __init__(self, interface: int = STA_IF) -> None:
        if interface not in (STA_IF, AP_IF):
            raise ValueError("invalid WLAN interface identifier")
        self._interface = interface

    @positional
    def active(self, active: "bool | None" = None) -> bool:
        if active is not None:
            state["active"][self._interface] = bool(active)
            if not any(state["active"]):
                state["channel"] = 1
            _changed()
        return bool(state["active"][self._interface])

    def isconnected(self) -> bool:
        return False

    def disconnect(self) -> None:
        self._require_started()

    def config(self, *names: str, **values: float) -> "bytes | float | None":
        if names == ("mac",):
            mac = bytes.fromhex(pins.setup["mac"])
            return mac[:5] + bytes([(mac[5] + self._interface) & 255])
        for key in names or values:
            if key not in ("channel", "pm", "txpower"):
                raise ValueError("unknown config param")
        if "txpower" in (names or values):
            self._require_started()
        if names:
            return state[names[0]]  # type: ignore[no-any-return]
        if "txpower" in values:
            if not 8 <= int(4 * values["txpower"]) <= 84:
                raise RuntimeError("Wifi Unknown Error 0x0102")
            values["txpower"] = float(max(p for p in _POWERS if p <= values["txpower"]))
        if "channel" in values:
            self._require_started()
            if not 1 <= values["channel"] <= _LAST_CHANNEL:
                raise RuntimeError("Wifi Unknown Error 0x0102")
        state.update(values)
        _changed()
        return None

    def _require_started(self) -> None:
        if not any(state["active"]):
            raise OSError("Wifi Not Started")
