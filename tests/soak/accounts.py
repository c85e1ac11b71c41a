"""Every account of a soak. Each is a pure function of the record."""

from statistics import median

from tests.soak.commands import command_accounts
from tests.soak.devices import DEVICES
from tests.soak.readings import Readings, fault_events, missing_telemetry, wrong_values
from tests.soak.record import Account

MAX_GROWTH_KIB = 512
_PASSING_DESCRIPTORS = 7  # the port's five and the broker's come and go, as does SQLite's journal


def accounts(record):
    readings = [Readings(record, name) for name in DEVICES]
    return [
        wrong_values(readings),
        *fault_events(readings),
        *command_accounts(record),
        missing_telemetry(readings),
        _memory(record),
        _mishaps(record),
    ]


def _memory(record):
    """The first third of the last process's life is its warm-up; the other two are compared."""
    third = len(record.samples) // 3
    if not third:
        return Account("memory growth", "no samples", ["the last process did not live long enough"])
    middle, last = record.samples[-2 * third : -third], record.samples[-third:]
    before, after = (median(sample.resident_kib for sample in part) for part in (middle, last))
    peak = max(sample.resident_kib for sample in record.samples)
    failures = [f"it grew by {after - before:.0f} KiB"] * (after - before > MAX_GROWTH_KIB)
    for what, slack in (("descriptors", _PASSING_DESCRIPTORS), ("threads", 0)):
        early, late = (max(getattr(sample, what) for sample in part) for part in (middle, last))
        failures += [f"its {what} went from {early} to {late}"] * (late > early + slack)
    lived_s = record.samples[-1].at - record.samples[0].at
    basis = f"{before / 1024:.2f} then {after / 1024:.2f} MiB, peak {peak / 1024:.2f}, over {lived_s:.0f} s"
    return Account("memory growth", basis, failures)


def _mishaps(record):
    failures = record.mishaps + [
        f"the process of {life.started:.3f} ended with {life.exit_code}"
        for life in record.lives
        if life.exit_code != (-9 if life.killed else 0)
    ]
    failures += [
        f"status says {body}"
        for body in record.bodies("status")
        if body.get("dropped") or "store_problem" in body
    ]
    return Account("crashes and failures to recover", f"{len(record.lives)} processes", failures)
