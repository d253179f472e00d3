"""Digital pins, and which of them end a deep sleep. The host drives their far ends."""

import pins
import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

DEEPSLEEP = 4
_CHIP = pins.setup["chip"]
_IS_S = _CHIP in ("ESP32-S2", "ESP32-S3")
HAS_EXT0 = _IS_S or _CHIP == "ESP32"
HAS_EXT1 = _CHIP not in ("ESP32-C2", "ESP32-C3")
# The pins that have power in deep sleep, as bits. An ESP32's are 0, 2, 4, 12-15, 25-27 and 32-39.
_RTC_PINS = 0x3FFFFF if _IS_S else 0xFF0E00F015 if HAS_EXT0 else 0xFF if HAS_EXT1 else 0x3F

resting: "dict[int, int]" = {}
"""The level of each pin that is pulled or is an output, while the host leaves it alone."""
armed: "dict[int, tuple[list[int], int]]" = {}
"""By wake reason: the pins, and the level that wakes."""


class Pin:
    IN, OUT, OPEN_DRAIN = 1, 3, 7
    PULL_DOWN, PULL_UP = 1, 2
    IRQ_RISING, IRQ_FALLING, WAKE_LOW, WAKE_HIGH = 1, 2, 4, 5

    def __init__(self, id: int, mode: int = IN, pull: "int | None" = -1, **options: int) -> None:
        if not 0 <= id < wire.PIN_COUNT:
            raise ValueError("invalid pin")
        self._id = id
        self.init(mode, pull, **options)

    def init(self, mode: int = IN, pull: "int | None" = -1, **options: int) -> None:
        if "value" in options:
            self.value(options["value"])
        elif pull is None:
            resting.pop(self._id, None)
        elif pull != -1:
            self.value(pull == Pin.PULL_UP)

    def value(self, level: "int | None" = None) -> "int | None":
        if level is not None:
            resting[self._id] = int(bool(level))
            return None
        pins.registers.seek(wire.PINS_AT + self._id)
        driven: int = pins.registers.read(1)[0]
        return driven - 1 if driven else resting.get(self._id, 0)

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def irq(self, handler: object = None, trigger: int = 3, wake: "int | None" = None) -> None:
        if wake is None or trigger < Pin.WAKE_LOW:
            raise NotImplementedError("a virtual board's pins wake it, but call no handler")
        if not _RTC_PINS >> self._id & 1:
            raise ValueError("invalid pin for wake")
        if HAS_EXT0 and wake & DEEPSLEEP:  # other chips take the call, and do not wake
            if armed.get(wire.EXT0_WAKE, ([self._id],))[0] != [self._id]:
                raise ValueError("no resources")
            wake_on_ext0(self, trigger == Pin.WAKE_HIGH)


def wake_on_ext0(pin: "Pin | int | None", level: int = 0) -> None:
    _arm(wire.EXT0_WAKE, () if pin is None else (pin,), level)


def wake_on_ext1(pins: "Sequence[Pin | int] | None" = None, level: int = 0) -> None:
    _arm(wire.EXT1_WAKE, pins, level)


def wake_on_gpio(pins: "Sequence[Pin | int] | None" = None, level: int = 0) -> None:
    _arm(wire.GPIO_WAKE, pins, level)


def check_armed() -> None:
    """MicroPython finds fault with the pins of `wake_on_gpio` only when it goes to sleep."""
    for number in armed.get(wire.GPIO_WAKE, ((),))[0]:
        if HAS_EXT0:
            raise ValueError("DEEPSLEEP with gpio pins not supported on this chip")
        if not _RTC_PINS >> number & 1:
            raise ValueError("wake-up pin not supported")


def _arm(reason: int, chosen: "Sequence[Pin | int] | None", level: int) -> None:
    if chosen is None:
        chosen = armed.get(reason, ((),))[0]
    numbers = [pin._id if isinstance(pin, Pin) else pin for pin in chosen]
    if reason != wire.GPIO_WAKE and not all(_RTC_PINS >> number & 1 for number in numbers):
        raise ValueError("invalid pin")
    armed.pop(reason, None)
    if numbers:
        armed[reason] = numbers, int(bool(level))
