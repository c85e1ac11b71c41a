"""What goes to the broker and what comes from it."""

from dataclasses import dataclass


@dataclass(eq=False, slots=True)
class Message:
    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 1
    correlation: bytes | None = None


@dataclass(frozen=True, slots=True)
class Incoming:
    topic: str
    payload: bytes
    retained: bool
    """It was found on subscribing."""
    age_s: float
    """How far the link was lagging when it came, and so how late it may be."""
    time_to_live_s: float | None = None
    response_topic: str | None = None
    correlation: bytes | None = None


@dataclass(frozen=True, slots=True)
class Refusal:
    reason: str
    is_final: bool
    """The same message can never be accepted."""
