"""What happened in a soak, as the simulator, the operator and the dashboard each saw it.

Times are seconds since the epoch, on the one clock that the gateway shares.
"""

import math
import struct
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from gateway.modbus import pdu
from gateway.profile.model import Point


@dataclass(slots=True)
class Served:
    """One request on the line."""

    at: float
    pdu: bytes
    answer: bytes = b""
    """The PDU that the slave made, whatever became of it."""
    executed: bool = False
    """A write that the slave carried out."""
    sent_at: float = math.inf
    """When the last byte of the reply went to the gateway."""
    clean: bool = False
    """The reply went whole and promptly, on a quiet line."""

    @property
    def is_write(self):
        return self.pdu[0] not in pdu.READ_FUNCTIONS.values()

    @property
    def span(self):
        return struct.unpack_from(">HH", self.pdu, 1)

    def asks_for(self, point: Point):
        address, count = self.span
        in_span = address <= point.address and point.end <= address + count
        return in_span and self.pdu[0] == pdu.READ_FUNCTIONS[point.table]

    def value_of(self, point: Point):
        """What the slave said of `point`, or None. The gateway's read planning has no part in this."""
        if self.sent_at == math.inf or self.answer[:1] != self.pdu[:1] or not self.asks_for(point):
            return None
        offset, data = point.address - self.span[0], self.answer[2:]
        if point.table.holds_bits:
            return point.codec.decode(bytes([0, data[offset // 8] >> offset % 8 & 1]))
        return point.codec.decode(data[2 * offset : 2 * (offset + point.size)])


@dataclass
class Life:
    """One gateway process."""

    started: float
    ended: float = math.inf
    killed: bool = False
    exit_code: int | None = None


@dataclass
class Trip:
    device: str
    number: int
    at: float


@dataclass
class Order:
    """One command id. Its arguments are its own, so its frames can be told from all others."""

    device: str
    command: str
    id: str
    args: dict
    frame: bytes = b""
    """The write that does it. Empty for a read."""
    setup: bytes = b""
    """For a drive that starts every move with the same frame: the write before that one."""
    unsafe: bool = False
    sent: list[float] = field(default_factory=list)

    @property
    def is_stop(self):
        return self.command == "stop"


class Sample(NamedTuple):
    at: float
    resident_kib: int
    descriptors: int
    threads: int


@dataclass
class Record:
    served: dict[str, list[Served]] = field(default_factory=dict)
    """By device, oldest first."""
    lives: list[Life] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    heard: list[tuple[str, dict]] = field(default_factory=list)
    """Topic below the prefix, and body."""
    samples: list[Sample] = field(default_factory=list)
    """Of the last process."""
    troubles: Counter = field(default_factory=Counter)
    mishaps: list[str] = field(default_factory=list)
    """What was seen to be wrong on the spot, such as a process that died."""

    def bodies(self, *topics):
        return [body for topic, body in self.heard if topic in topics]

    def life_at(self, moment):
        return next(life for life in reversed(self.lives) if life.started <= moment)


@dataclass
class Account:
    name: str
    basis: str
    """How much was checked."""
    failures: list[str]


def seconds(ts):
    return datetime.fromisoformat(ts).timestamp()
