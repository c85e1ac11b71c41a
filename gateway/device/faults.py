"""Applies a profile's fault rules to each poll, and keeps what stands."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from gateway.device.events import Fault
from gateway.profile.expression import ExpressionError, fill
from gateway.profile.model import FaultName, FaultRule, Profile
from gateway.profile.values import Value


class FaultTracker:
    """A rule is judged only on values that the latest polls gave. Without them, its faults stay as they are."""

    def __init__(self, profile: Profile, memory: Mapping[str, Any]) -> None:
        self._rules = {_key(rule): rule for rule in profile.faults}
        self._needs = {key: [point.name for point in rule.needs] for key, rule in self._rules.items()}
        self._watched = {name for names in self._needs.values() for name in names}
        self._latest: dict[str, Value] = {}
        self._judged: set[str] = set()
        self._standing: dict[str, list[Fault]] = {}
        self._histories: dict[str, list[int]] = {}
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
        if not changed and self._standing.keys() <= self._rules.keys():
            return None

        before, histories_before = {fault.code: fault for fault in self.standing}, dict(self._histories)
        # Rules that a changed profile no longer has take their faults with them.
        self._standing = {key: faults for key, faults in self._standing.items() if key in self._rules}
        trips = []
        for key, rule in self._rules.items():
            needs = self._needs[key]
            if changed.isdisjoint(needs) or not all(name in latest for name in needs):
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
        # The same fault twice leaves the newest entry as it was, and shows in the older ones.
        entries = [p for p in rule.needs if p is rule.point or not rule.when or p.name not in rule.when.names]
        seen = [point.codec.number_of(self._latest[point.name]) for point in entries]
        earlier, self._histories[key] = self._histories.get(key), seen
        return [] if earlier in (None, seen) else [replace(fault, standing=False) for fault in present]


def _key(rule: FaultRule) -> str:
    """Names a rule across restarts, and across edits to the rest of its profile."""
    return f"{rule.kind} {rule.point.name if rule.point else rule.fallback.code} {rule.when.text if rule.when else ''}"


def _unlisted(template: FaultName, value: int) -> FaultName:
    return replace(
        template, code=fill(template.code, {"value": value}), text=fill(template.text, {"value": value})
    )
