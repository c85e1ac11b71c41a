"""What makes a simulated device more than a register map. A profile names one with `simulate:`."""

from gateway.files.problems import quote, suggest
from gateway.sim.behaviours.base import Behaviour
from gateway.sim.behaviours.servo import Servo
from gateway.sim.behaviours.starter import Starter
from gateway.sim.behaviours.stepper import Stepper
from gateway.sim.behaviours.string_monitor import StringMonitor
from gateway.sim.behaviours.vfd import Vfd

BEHAVIOURS: dict[str, type[Behaviour]] = {
    "stepper": Stepper,
    "servo": Servo,
    "vfd": Vfd,
    "starter": Starter,
    "string_monitor": StringMonitor,
}


class UnknownBehaviourError(LookupError):
    pass


def behaviour_named(name: str | None) -> type[Behaviour]:
    if name is None:
        return Behaviour
    if name not in BEHAVIOURS:
        raise UnknownBehaviourError(f"there is no behaviour {quote(name)}; {suggest(name, BEHAVIOURS)}")
    return BEHAVIOURS[name]
