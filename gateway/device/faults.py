"""Applies a profile's fault rules to each poll, and keeps what stands."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from gateway.device.events import Fault
from gateway.profile.expression import ExpressionError, fill
from gateway.profile.model import FaultName, FaultRule, Point, Profile
from gateway.profile.values import Value


class FaultTracker:
    """A rule is judged only on values that the latest polls gave. Without them, its faults stay as they are."""

    def __init__(self, profile: Profile, memory: Mapping[str, Any]) -> None:
        self._rules = {_key(rule): rule for rule in profile.faults}
        self._looks_at = {key: {point.name for point in rule.needs} for key, rule in self._rules.items()}
        self._needs = {
            key: [point.name for point in rule.needs if not _is_older_entry(point, rule)]
            for key, rule in self._rules.items()
        }
        self._watched = {name for names in self._looks_at.values() for name in names}
        self._latest: dict[str, Value] = {}
        self._judged: set[str] = set()
        self._standing: dict[str, list[Fault]] = {}
        self._histories: dict[str, list[int | None]] = {}
        self._unconfirmed: dict[str, list[int | None]] = {}
        try:
            self._standing = {key: [Fault(**f) for f in faults] for key, faults in memory["standing"].items()}
            self._histories = {key: list(seen) for key, seen in memory["histories"].items()}
        except (KeyError, TypeError, AttributeError):
            pass  # nothing was remembered

    @property
    def standing(self) -> tuple[Fault, ...]:
        return tuple({fault.code: fault for faults in self._standing.values() for fault in faults}.values())

    @property
    def memory(self) -> dict[str, Any]:
        standing = {key: [asdict(fault) for fault in faults] for key, faults in self._standing.items()}
        return {"standing": standing, "histories": dict(self._histories)}

    def spoiled(self, refused: Mapping[str, str]) -> dict[str, str]:
        """Points that cannot be trusted, with the reason."""
        spoiled: dict[str, str] = {}
        for key, rule in self._rules.items():
            if not rule.spoils:
                continue
            if key in self._standing:
                spoiled |= dict.fromkeys(rule.spoils, self._standing[key][0].text)
            elif key not in self._judged and not any(name in refused for name in self._needs[key]):
                spoiled |= dict.fromkeys(rule.spoils, f"{', '.join(self._needs[key])} has not been read yet")
        return spoiled

    def start_over(self) -> None:
        self._latest.clear()
        self._judged.clear()

    def update(
        self, values: Mapping[str, Value], errors: Mapping[str, str], time: float
    ) -> tuple[list[Fault], list[Fault]] | None:
        """The faults raised and those cleared, or None if there is nothing new to remember."""
        latest = self._latest
        changed = {name for name in self._watched if name in values and latest.get(name) != values[name]}
        latest.update({name: values[name] for name in changed})
        for name in errors:
            latest.pop(name, None)
        if not changed and not self._unconfirmed and self._standing.keys() <= self._rules.keys():
            return None

        before, histories_before = {fault.code: fault for fault in self.standing}, dict(self._histories)
        # Rules that a changed profile no longer has take their faults with them.
        self._standing = {key: faults for key, faults in self._standing.items() if key in self._rules}
        trips = []
        for key, rule in self._rules.items():
            is_due = key in self._unconfirmed or not changed.isdisjoint(self._looks_at[key])
            if not is_due or not all(name in latest for name in self._needs[key]):
                continue
            try:
                present = list(self._present(rule, time))
            except ExpressionError:  # such as a division by a value that is 0 just now
                continue
            self._judged.add(key)
            if rule.kind == "history":
                trips += self._new_in_history(key, rule, present)
            elif present:
                self._standing[key] = [before.get(fault.code, fault) for fault in present]
            else:
                self._standing.pop(key, None)

        after = {fault.code: fault for fault in self.standing}
        raised = [fault for code, fault in after.items() if code not in before] + trips
        cleared = [fault for code, fault in before.items() if code not in after]
        return (raised, cleared) if raised or cleared or self._histories != histories_before else None

    def _present(self, rule: FaultRule, time: float) -> Iterator[Fault]:
        if rule.when and not rule.when.evaluate(self._latest):
            return
        if rule.point is None:
            yield Fault(rule.fallback.code, rule.fallback.text, rule.fallback.severity, time)
            return
        number = rule.point.codec.number_of(self._latest[rule.point.name])
        if rule.kind == "bits":
            numbers = [bit for bit in range(rule.point.codec.width) if number >> bit & 1]
        else:
            numbers = [] if number in rule.ok else [number]
        for value in numbers:
            name = rule.table.get(value) or _unlisted(rule.fallback, value)
            yield Fault(name.code, name.text, name.severity, time, value)

    def _new_in_history(self, key: str, rule: FaultRule, present: list[Fault]) -> list[Fault]:
        """The same fault twice leaves the newest entry as it was, and shows only as a shift in the older ones.

        A trip between two reads of one poll can look like that too, so it takes a second poll to believe it.
        """
        entries = [point for point in rule.needs if point is rule.point or _is_older_entry(point, rule)]
        earlier = self._histories.get(key, [])
        known = dict(enumerate(earlier))
        seen = [
            point.codec.number_of(self._latest[point.name])
            if point.name in self._latest
            else known.get(index)
            for index, point in enumerate(entries)
        ]
        has_shifted = any(old not in (None, new) for old, new in zip(earlier, seen, strict=False))
        is_new = has_shifted and seen[0] != earlier[0]
        is_repeat = has_shifted and not is_new and seen[1] == seen[0]
        if is_repeat and self._unconfirmed.pop(key, None) != seen:
            self._unconfirmed[key] = seen
            return []
        self._unconfirmed.pop(key, None)
        self._histories[key] = seen
        return [replace(fault, standing=False) for fault in present] if is_new or is_repeat else []


def _is_older_entry(point: Point, rule: FaultRule) -> bool:
    return point is not rule.point and not (rule.when and point.name in rule.when.names)


def _key(rule: FaultRule) -> str:
    """Names a rule across restarts, and across edits to the rest of its profile."""
    return f"{rule.kind} {rule.point.name if rule.point else rule.fallback.code} {rule.when.text if rule.when else ''}"


def _unlisted(template: FaultName, value: int) -> FaultName:
    return replace(
        template, code=fill(template.code, {"value": value}), text=fill(template.text, {"value": value})
    )
