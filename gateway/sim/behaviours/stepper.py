"""The YAKOTEC stepper drive."""

import math

from gateway.profile.values import Value
from gateway.sim.behaviours.axis import Axis
from gateway.sim.behaviours.base import Behaviour

_FOLLOWING_ERROR = 5
_HOME_HERE = 35  # the homing method that needs no search


class Stepper(Behaviour):
    typical_fault = _FOLLOWING_ERROR

    def start(self) -> None:
        self._axis = Axis()
        self._doing: Value = ""
        self._slow_down = math.inf
        self.put_all(in_position=True, active_address=1, dip_switch_1=True)

    def written(self, name: str, value: Value) -> None:
        if name == "motion_command":
            self._motion(value)
        elif name == "aux_command":
            self._auxiliary(value)
        elif name == "memory_command" and value == "factory_reset" and not self._axis.moving:
            self.memory.reset([point for point in self.profile.points.values() if point.writable])

    def advance(self, seconds: float) -> None:
        if not self._axis.moving and self._axis.target is None:
            return
        if self._axis.advance(seconds):
            self.put("in_position", True)
            if self._doing == "home":
                self.put("homed", True)
        self._keep_within_soft_limits()
        self._show()

    def trip(self, number: int | None) -> bool:
        self._halt()
        self.put("alarm", True)
        return super().trip(number)

    def clear(self) -> None:
        self.put_all(alarm=False, error_code=0)

    def lose_power(self) -> None:
        self._halt()
        self.put("homed", False)

    def _motion(self, command: Value) -> None:
        if command == "emergency_stop":
            self._halt()
        elif command == "stop":
            self._doing = command
            self._axis.run(0, math.inf, self._slow_down)
        elif self._may_start(command):
            self._begin(command)

    def _may_start(self, command: Value) -> bool:
        takes_over = command in ("replace_by", "replace_to") or command == self._doing == "jog"
        ready = self.number("enabled", 1) and not self.number("alarm")
        return bool(ready and (takes_over or not self._axis.moving))

    def _begin(self, command: Value) -> None:
        axis, self._doing = self._axis, command
        if not axis.moving:
            axis.position = self.number("position")
        if command == "jog":
            axis.run(*self._ramps("jog_speed", "jog_accel_time", "jog_decel_time"))
        elif command == "home":
            self.put("homed", False)
            if self.number("home_method") == _HOME_HERE:
                axis.position = 0
            axis.move(0, *self._ramps("home_search_speed", "home_ramp_time", "home_ramp_time"))
        else:
            origin = round(axis.position) if command in ("move_by", "replace_by") else 0
            target = origin + self.number("move_target")
            axis.move(target, *self._ramps("move_speed", "move_accel_time", "move_decel_time"))
        self.put("in_position", False)
        self.advance(0)

    def _ramps(self, speed: str, up_ms: str, down_ms: str) -> tuple[float, float, float]:
        """Pulses a second, and the rates to and from that. A later stop uses this motion's rate."""
        velocity = self.number(speed) * self._pulses_per_turn / 60
        change = abs(velocity) or abs(self._axis.velocity) or 1
        speed_up, self._slow_down = (change * 1000 / max(self.number(time), 1) for time in (up_ms, down_ms))
        return velocity, speed_up, self._slow_down

    def _auxiliary(self, command: Value) -> None:
        if command == "release":
            self._halt()
            self.put_all(enabled=False, homed=False, past_positive_limit=False, past_negative_limit=False)
        elif command == "enable":
            self.put("enabled", True)
        elif command == "clear_alarm":
            self.clear()
        elif command == "zero_position" and not self._axis.moving:
            self.put("position", 0)

    def _keep_within_soft_limits(self) -> None:
        if not (self.number("soft_limit_enable") and self.number("homed")) or self._doing == "home":
            return
        shown = self.number("position")
        for side, sign in (("positive", 1), ("negative", -1)):
            limit = self.number(f"soft_limit_{side}")
            if sign * self._axis.position > max(sign * limit, sign * shown):
                self._axis.position = sign * max(sign * limit, sign * shown)
                self._axis.halt()
                self.put_all(in_position=False, **{f"past_{side}_limit": True})

    @property
    def _pulses_per_turn(self) -> float:
        return self.number("microsteps_per_rev") or 1000

    def _halt(self) -> None:
        self._axis.halt()
        self.put_all(running=False, speed=0)

    def _show(self) -> None:
        axis = self._axis
        self.put_all(
            position=axis.position, speed=axis.velocity * 60 / self._pulses_per_turn, running=axis.moving
        )
