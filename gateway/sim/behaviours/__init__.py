"""What makes a simulated device more than a register map. A profile names one with `simulate:`."""

from gateway.files.problems import quote, suggest
from gateway.profile.model import Profile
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


def behaviour_of(profile: Profile) -> type[Behaviour]:
    name = profile.spec.simulate
    if name is None:
        return Behaviour
    if name not in BEHAVIOURS:
        remedy = suggest(name, BEHAVIOURS)
        raise UnknownBehaviourError(
            f"{profile.name}: simulate: there is no behaviour {quote(name)}; {remedy}"
        )
    return BEHAVIOURS[name]
