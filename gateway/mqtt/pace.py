"""Keeps something to so many a second."""

_BURST_S = 0.05  # what a late wake-up may catch up on


class Pace:
    def __init__(self, per_second: float | None) -> None:
        self.next_at = 0.0
        self._interval_s = 1 / per_second if per_second else 0.0

    def spend(self, now: float) -> None:
        if self._interval_s:
            self.next_at = max(self.next_at, now - _BURST_S) + self._interval_s
