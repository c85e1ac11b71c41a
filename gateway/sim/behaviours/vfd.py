"""The S3500 inverter, driving a four-pole motor on a pump."""

from collections.abc import Mapping

from gateway.profile.values import Value
from gateway.sim.behaviours.axis import Axis
from gateway.sim.behaviours.base import Behaviour, RefusedError

RAMP_S = 5.0  # between rest and the maximum frequency
_OC3, _ER8 = 3, 38
_TRIP_AT_ONCE, _KEEP_RUNNING = 0, 3
_DIRECTIONS = {"stop": 0, "forward": 1, "reverse": -1}
_COMMANDS = {"frequency_setpoint", "run_command", "reset_command"}


class Vfd(Behaviour):
    typical_fault = _OC3

    def start(self) -> None:
        self._output = Axis()  # its velocity is the frequency
        self._direction = 0
        self._max_hz = float(self.profile.options.get("max_frequency", 50))
        self.put_all(dc_bus_ok=True, link_control=True, link_function=3, max_frequency_raw=100 * self._max_hz)
        self._show()

    def takes(self, values: Mapping[str, Value]) -> bool:
        if _COMMANDS & values.keys() and not self.number("link_control", 1):
            raise RefusedError("locked")
        if "max_frequency_raw" in values and self._output.moving:
            raise RefusedError("locked")
        return True

    def written(self, name: str, value: Value) -> None:
        if name == "run_command":
            self._direction = _DIRECTIONS.get(str(value), 0)
            self.put("run_request", self.number("run_command"))
        elif name == "reset_command" and value:
            self.put("alarm", False)  # with a run bit still set, it starts again
        if name in _COMMANDS:
            self.advance(0)

    def advance(self, seconds: float) -> None:
        if self._direction and not self.number("alarm") and self._link_is_lost():
            self.trip(_ER8)
        if self.number("alarm"):
            self._output.halt()
        else:
            rate = self._max_hz / RAMP_S
            self._output.run(self._direction * self.number("frequency_setpoint"), rate, rate)
            self._output.advance(seconds)
        self._show()

    def trip(self, number: int | None) -> bool:
        tripped = super().trip(number)
        self._output.halt()
        self._show()
        return tripped

    def clear(self) -> None:
        super().clear()
        self._show()

    def lose_power(self) -> None:
        self._direction = 0
        self._output.halt()
        self.put_all(alarm=False, run_request=0)
        self._show()

    def _link_is_lost(self) -> bool:
        timeout_s, action = self.number("link_loss_timeout"), self.number("link_loss_action")
        delay_s = 0 if action == _TRIP_AT_ONCE else self.number("link_loss_delay")
        return bool(timeout_s) and action != _KEEP_RUNNING and self.unheard_s > timeout_s + delay_s

    def _show(self) -> None:
        hz, change, tripped = self._output.velocity, self._output.acceleration, self.number("alarm")
        heading = 0 if tripped else hz or self._direction
        share = abs(hz) / self._max_hz
        faster = change * (hz or change) > 0
        torque = self.noisy(8 + 70 * share**2 + (15 if faster else -8 if change else 0), 1) if hz else 0
        self.put_all(
            running_forward=heading > 0,
            running_reverse=heading < 0,
            output_off=not heading,
            accelerating=faster,
            decelerating=bool(change) and not faster,
            relay_ra=tripped,
            frequency_reference=self.number("frequency_setpoint") * (-1 if self._direction < 0 else 1),
            output_frequency=hz,
            output_voltage=380 * share,
            output_current=(35**2 + torque**2) ** 0.5 if hz else 0,
            output_torque=torque,
            output_power=max(0, 7.5 * share * torque / 100),
            motor_speed=abs(hz) * 29,
            dc_bus_voltage=self.noisy(540 - torque / 8, 1.5),
        )
