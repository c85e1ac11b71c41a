"""The YZ servo drive, as an AIM motor."""

import math
from collections.abc import Mapping

from gateway.profile.values import Value
from gateway.sim.behaviours.axis import Axis
from gateway.sim.behaviours.base import Behaviour

COUNTS_PER_TURN = 32768
_STALL = 0x14
_WARNING = 0x10
_NO_RAMP_FROM = 60000
_SPEED_MODE = 3
_SAVING_S = 0.2
_SUPPLY_V = 36
_SAVING, _SAVED = 1, 2


class Servo(Behaviour):
    typical_fault = _STALL

    def start(self) -> None:
        self._axis = Axis()
        self._saving_s = 0.0
        self.put_all(modbus_enable=True, enabled=True, position_mode=True, drive_enabled=True)
        self.put_all(speed_kp=3, speed_integral_time=10, position_kp=3000, gear_denominator=1)
        self.put_all(standstill_max_output=50.5, voltage=_SUPPLY_V, temperature=32, current=0.1)

    def takes(self, values: Mapping[str, Value]) -> bool:
        return bool(self.number("modbus_enable", 1)) or "modbus_enable" in values

    def written(self, name: str, value: Value) -> None:
        if name == "output_enable":
            self.put_all(enabled=bool(value), drive_enabled=bool(value))
            if not value:
                self._halt()
        elif name in ("relative_move", "vendor_relative"):
            self._move_by(int(value))
        elif name in ("absolute_move", "vendor_absolute"):
            self._move_to(int(value))
        elif name == "home_command" and self._may_move:
            self._head_for(0)
            self.put("modbus_enable", False)
        elif name in ("target_speed", "special_function"):
            self._follow_mode()
        elif name == "save_command" and value:
            self._saving_s = _SAVING_S
            self.put("save_state", _SAVING)
        elif name == "baud_commit":
            self.put("modbus_enable", True)

    def vendor_reply(self, data: bytes) -> bytes:
        """The distance still to go, low word first."""
        point = self.profile.points.get("remaining_distance")
        return self.memory.data_of(point) if point else data

    def advance(self, seconds: float) -> None:
        if self._saving_s:
            self._saving_s = max(0.0, self._saving_s - seconds)
            self.put("save_state", _SAVING if self._saving_s else _SAVED)
        axis = self._axis
        if not axis.moving and axis.target is None:
            return
        axis.advance(seconds)
        speed = axis.velocity * 60 / COUNTS_PER_TURN
        current = 0.1 + abs(speed) / 2000 + (1.2 if axis.acceleration else 0)
        remaining = 0 if axis.target is None else axis.target - round(axis.position)
        self.put_all(position=axis.position, remaining_distance=remaining, speed=speed, output_pwm=speed / 32)
        self.put_all(current=self.noisy(current, 0.02), voltage=self.noisy(_SUPPLY_V - current / 4, 0.03))

    def trip(self, number: int | None) -> bool:
        if number != _WARNING:
            self._halt()
        return super().trip(number)

    def lose_power(self) -> None:
        """A power cycle is this drive's only reset."""
        self._halt()
        self.clear()

    @property
    def _may_move(self) -> bool:
        return bool(self.number("enabled", 1)) and self.number("alarm_code") in (0, _WARNING)

    @property
    def _rate(self) -> float:
        acceleration = self.number("acceleration")
        return acceleration * COUNTS_PER_TURN / 60 if 0 < acceleration < _NO_RAMP_FROM else math.inf

    def _move_by(self, distance: int) -> None:
        if distance == 0 and self.number("gear_numerator") == 0:
            if self.number("position_mode", 1):
                self._axis.run(0, self._rate, self._rate)
        elif distance:
            self._head_for(self.number("position") + self.number("remaining_distance") + distance)

    def _move_to(self, target: int) -> None:
        if target == 0 and self.number("gear_numerator") == 0:
            self._halt()
            self.put("position", 0)
        else:
            self._head_for(target)

    def _head_for(self, target: float) -> None:
        if self._may_move and self.number("position_mode", 1):
            self._take_position()
            self._axis.move(
                target, abs(self.number("target_speed")) * COUNTS_PER_TURN / 60, self._rate, self._rate
            )
            self.advance(0)

    def _follow_mode(self) -> None:
        was_positioning, by_speed = (
            self.number("position_mode", 1),
            self.number("special_function") == _SPEED_MODE,
        )
        self.put("position_mode", not by_speed)
        if self._may_move and (by_speed or not was_positioning):
            self._take_position()
            velocity = self.number("target_speed") * COUNTS_PER_TURN / 60 if by_speed else 0
            self._axis.run(velocity, self._rate, self._rate)

    def _take_position(self) -> None:
        if not self._axis.moving:
            self._axis.position = self.number("position")

    def _halt(self) -> None:
        self._axis.halt()
        self.put_all(speed=0, remaining_distance=0, output_pwm=0, current=0.1)
