"""The string monitor, on an array under passing clouds."""

import math

from gateway.profile.values import Value
from gateway.sim.behaviours.base import Behaviour

_OUT_OF_LIMITS, _NORMAL = 1, 2
_MEASURE_EVERY_S = 0.25
_TYPICAL_CHANNEL = 7


class StringMonitor(Behaviour):
    """`trip` opens the string with that number."""

    inputs_mirror_holding = True

    def start(self) -> None:
        self._channels = range(1, int(self.profile.options.get("channels", 24)) + 1)
        self._full_sun_a = {n: self.noisy(8.6, 0.4) for n in self._channels}
        self._energy_kwh = {n: self.noisy(7000, 150) for n in self._channels}
        self._total_kwh = sum(self._energy_kwh.values())
        self._past_limit_s = dict.fromkeys(self._channels, 0.0)
        self._pulse_s: dict[str, float] = {}
        self._open: set[int] = set()
        self._clock_s = self._unmeasured_s = 0.0
        for n in self._channels:
            self.put_all(**{f"overcurrent_limit_{n}": 12, f"open_string_limit_{n}": 0.5})
        self.put_all(
            open_string_min_voltage=400, di_1=True, analog_current_input=12.8, analog_voltage_input=6.1
        )
        self._measure()

    def written(self, name: str, value: Value) -> None:
        if name.startswith("do_"):
            self._pulse_s[name] = self.number(f"relay_{name[3:]}_pulse_time") if value else 0
            self._show_terminals()
        elif name == "total_energy":
            self._total_kwh = float(value)

    def advance(self, seconds: float) -> None:
        for relay, left_s in self._pulse_s.items():
            self._pulse_s[relay] = max(0, left_s - seconds)
            if 0 < left_s <= seconds:
                self.put(relay, False)
        self._unmeasured_s += seconds
        if self._unmeasured_s >= _MEASURE_EVERY_S:
            self._measure()

    def trip(self, number: int | None) -> bool:
        channel = min(_TYPICAL_CHANNEL, len(self._channels)) if number is None else number
        self._open.add(channel)
        self._measure()
        return channel in self._channels

    def clear(self) -> None:
        self._open.clear()
        self._measure()

    def _measure(self) -> None:
        seconds, self._unmeasured_s = self._unmeasured_s, 0.0
        self._clock_s += seconds
        sun = 0.85 + 0.1 * math.sin(self._clock_s / 9) + 0.04 * math.sin(self._clock_s / 2.3)
        volts = self.noisy(650 + 30 * sun, 0.4)
        total_a = 0.0
        for n in self._channels:
            amperes = 0.0 if n in self._open else self.noisy(self._full_sun_a[n] * sun, 0.03)
            total_a += amperes
            self._energy_kwh[n] += amperes * volts / 1000 * seconds / 3600
            self.put(f"current_{n}", amperes)
            self.put(f"power_{n}", amperes * volts / 1000)
            self.put(f"energy_{n}", self._energy_kwh[n])
            self._judge(n, amperes, volts, seconds)
        self._total_kwh += total_a * volts / 1000 * seconds / 3600
        self.put_all(bus_voltage=volts, total_current=total_a, total_power=total_a * volts / 1000)
        self.put_all(
            total_energy=self._total_kwh, internal_temperature=24 + 14 * sun, pt100_temperature=20 + 30 * sun
        )
        self._show_terminals()

    def _judge(self, n: int, amperes: float, volts: float, seconds: float) -> None:
        is_open = amperes < self.number(f"open_string_limit_{n}") and volts > self.number(
            "open_string_min_voltage"
        )
        is_past = is_open or amperes > self.number(f"overcurrent_limit_{n}", math.inf)
        self._past_limit_s[n] = self._past_limit_s[n] + seconds if is_past else 0.0
        alarm = is_past and self._past_limit_s[n] >= self.number(f"alarm_delay_{n}")
        self.put(f"alarm_{n}", alarm)
        self.put(f"status_{n}", _OUT_OF_LIMITS if alarm else _NORMAL)

    def _show_terminals(self) -> None:
        bits = {"do_1": 0, "do_2": 1, "di_1": 8, "di_2": 9, "di_3": 10}
        self.put("io_state", sum(int(self.number(name)) << bit for name, bit in bits.items()))
