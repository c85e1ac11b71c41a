"""What makes a simulated device more than a register map. A profile names one with `simulate:`."""

from gateway.files.problems import quote, suggest
from gateway.sim.behaviours.base import Behaviour

BEHAVIOURS: dict[str, type[Behaviour]] = {}


class UnknownBehaviourError(LookupError):
    pass


def behaviour_named(name: str | None) -> type[Behaviour]:
    if name is None:
        return Behaviour
    if name not in BEHAVIOURS:
        raise UnknownBehaviourError(f"there is no behaviour {quote(name)}; {suggest(name, BEHAVIOURS)}")
    return BEHAVIOURS[name]
