"""What every simulated device does: hold its registers, and show a fault when asked to."""

from collections.abc import Mapping
from contextlib import suppress
from random import Random

from gateway.profile.codec import NoReadingError
from gateway.profile.model import FaultRule, Point
from gateway.profile.values import BadValueError, Value
from gateway.sim.memory import Memory


class RefusedError(Exception):
    """Makes the reply the exception that the profile gives for `cause`."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


class Behaviour:
    """A plain register map. Subclasses add motion and weather.

    They keep their state in the registers where they can, so that a test may set a point and have the device
    go on from there. Points that the profile lacks are passed over, so a trimmed copy still runs.
    """

    inputs_mirror_holding = False
    """Whether function 04 reads the same registers as 03."""
    typical_fault: int | None = None

    def __init__(self, memory: Memory, seed: int) -> None:
        self.memory, self.profile = memory, memory.profile
        self.random = Random(seed)
        self.unheard_s = 0.0
        self.start()

    def start(self) -> None:
        """Sets what a healthy device shows when it is ready to be commanded."""
        for rule in self.profile.faults:
            if (
                rule.point
                and rule.kind == "codes"
                and rule.ok
                and self.number(rule.point.name) not in rule.ok
            ):
                self.put(rule.point.name, min(rule.ok))

    def advance(self, seconds: float) -> None:
        """Time passes."""

    def takes(self, values: Mapping[str, Value]) -> bool:
        """False if a valid write is acknowledged and dropped. May raise `RefusedError`."""
        return True

    def written(self, name: str, value: Value) -> None:
        """A master wrote a point."""

    def vendor_reply(self, data: bytes) -> bytes:
        return data

    def lose_power(self) -> None:
        """What is moving stops."""

    def trip(self, number: int | None) -> bool:
        if not (rule := self._fault_rule()):
            return False
        if rule.point:
            if number is None:
                listed = (code for code in rule.table if rule.kind == "bits" or code not in rule.ok)
                number = self.typical_fault or next(listed, max(rule.ok, default=0) + 1)
            if rule.kind == "history":
                self._shift_history(rule)
            self.put(rule.point.name, 1 << number if rule.kind == "bits" else number)
        if flag := self._flag_of(rule):
            self.put(flag.name, True)
        return True

    def clear(self) -> None:
        if rule := self._fault_rule():
            if flag := self._flag_of(rule):
                self.put(flag.name, False)
            elif rule.point and rule.kind != "history":
                self.put(rule.point.name, 0 if rule.kind == "bits" else min(rule.ok, default=0))

    def number(self, name: str, otherwise: float = 0) -> float:
        """A point's value. A switch is 0 or 1, and a label is the number behind it."""
        point = self.profile.points.get(name)
        if point and point.codec.kind != "string":
            with suppress(NoReadingError):
                value = self.memory.get(point)
                return point.codec.number_of(value) if isinstance(value, str) else value
        return otherwise

    def put(self, name: str, value: float) -> None:
        """Sets a point from a number. Like a real display, it stays at the end of its range."""
        if not (point := self.profile.points.get(name)):
            return
        if limits := point.codec.limits:
            value = min(max(float(value), limits[0]), limits[1])
        with suppress(BadValueError):
            if point.codec.labels:
                self.memory.set_number(point, int(value))
            else:
                self.memory.set(point, value)

    def put_all(self, **values: float) -> None:
        for name, value in values.items():
            self.put(name, value)

    def noisy(self, value: float, spread: float) -> float:
        return value + self.random.uniform(-spread, spread)

    def _fault_rule(self) -> FaultRule | None:
        """The first rule that can be made to hold without solving its condition."""
        return next((rule for rule in self.profile.faults if not rule.when or self._flag_of(rule)), None)

    def _flag_of(self, rule: FaultRule) -> Point | None:
        point = self.profile.points.get(rule.when.text.strip()) if rule.when else None
        return point if point and point.codec.kind == "boolean" else None

    def _shift_history(self, rule: FaultRule) -> None:
        names = [point.name for point in rule.needs if not rule.when or point.name not in rule.when.names]
        for name, number in zip(names[1:], [self.number(name) for name in names], strict=False):
            self.put(name, number)
