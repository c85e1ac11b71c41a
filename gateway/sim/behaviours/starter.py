"""The 2000H motor controller, as a soft starter on a 380 V supply."""

from collections.abc import Mapping

from gateway.profile.values import Value
from gateway.sim.behaviours.axis import Axis
from gateway.sim.behaviours.base import Behaviour, RefusedError

RAMP_S = 3.0
_EXTERNAL_FAULT, _INPUT_PHASE_LOSS = 10, 13
_RUNNING_A = 12.5


class Starter(Behaviour):
    typical_fault = _INPUT_PHASE_LOSS

    def start(self) -> None:
        self._ramp = Axis()  # its velocity is the share of the supply that the motor gets
        self._running = self._tripped = False
        self._hours, self._warmth = 0.0, 0.0
        self.put_all(input_frequency=50, input_voltage=380, d00_raw=0x41, temperature_1=28, temperature_2=26)

    def takes(self, values: Mapping[str, Value]) -> bool:
        if self._ramp.moving and not values.keys() & {"run_command", "fault_command"}:
            raise RefusedError("locked")
        return True

    def written(self, name: str, value: Value) -> None:
        if name == "run_command" and not self._tripped:
            self._running = value == "run"
            self._ramp.run(float(self._running), 1 / RAMP_S, 1 / RAMP_S)
        elif name == "fault_command" and value == "trip":
            self.trip(_EXTERNAL_FAULT)
        elif name == "fault_command":
            self.clear()

    def advance(self, seconds: float) -> None:
        self._ramp.advance(seconds)
        share = self._ramp.velocity
        self._hours += seconds / 3600 if share else 0
        self._warmth += (share - self._warmth) * min(1, seconds / 60)
        inrush = 3 - 2 * share if self._running else 1
        amperes = _RUNNING_A * min(1, 4 * share) * inrush
        supply = self.noisy(380 - amperes / 5, 1.5)
        self.put_all(
            input_frequency=self.noisy(50, 0.07), input_voltage=supply, output_voltage=share * supply
        )
        self.put_all(motor_speed=1450 * share**2, run_hours=int(self._hours), relay_r1=share == 1)
        self.put_all(temperature_1=28 + 20 * self._warmth, temperature_2=26 + 8 * self._warmth)
        for name in ("output_current", "current_u", "current_v", "current_w"):
            self.put(name, self.noisy(amperes, amperes / 60))

    def trip(self, number: int | None) -> bool:
        self.put_all(
            last_fault_current=self.number("output_current"),
            last_fault_voltage=self.number("input_voltage"),
            last_fault_temperature=self.number("temperature_1"),
        )
        self.lose_power()
        self._tripped = True
        return super().trip(number)

    def clear(self) -> None:
        self._tripped = False

    def lose_power(self) -> None:
        self._running = self._tripped = False
        self._ramp.halt()
        self.advance(0)
