"""A consumer's account of every `seq`."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise


@dataclass
class Stream:
    """The telemetry of one device in one run of its gateway."""

    copies: Counter = field(default_factory=Counter)
    live_at: dict = field(default_factory=dict)
    """When each `seq` first came on `telemetry`, as against `telemetry/backlog`."""

    def missing(self, last):
        return [seq for seq in range(1, last + 1) if seq not in self.copies]


class Ledger:
    def __init__(self):
        self.streams = defaultdict(Stream)

    def enter(self, topic, body, now):
        _, box, device, *leaves = topic.split("/")
        stream = self.streams[box, device, body["run"]]
        stream.copies[body["seq"]] += 1
        if leaves == ["telemetry"]:
            stream.live_at.setdefault(body["seq"], now)

    def newest(self):
        return {key: max(stream.copies) for key, stream in self.streams.items()}

    def missing(self, newest):
        return {key: seqs for key, last in newest.items() if (seqs := self.streams[key].missing(last))}

    def totals(self, newest):
        totals = Counter(taken=0, live=0, backlog=0, missing=0, duplicates=0)
        for key, last in newest.items():
            stream = self.streams[key]
            for seq in range(1, last + 1):
                copies = stream.copies[seq]
                totals["taken"] += 1
                totals["live" if seq in stream.live_at else "backlog" if copies else "missing"] += 1
                totals["duplicates"] += max(0, copies - 1)
        return totals

    def longest_silences_s(self):
        """Of live telemetry, for each stream."""
        arrivals = (sorted(stream.live_at.values()) for stream in self.streams.values())
        return [max((b - a for a, b in pairwise(times)), default=0) for times in arrivals]
