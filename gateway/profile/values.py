"""Values as people and dashboards send them."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gateway.files.problems import quote, suggest

Value = bool | int | float | str

_NUMBER = re.compile(r"[-+]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?")
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,16}")
_SWITCH = {
    **dict.fromkeys(("true", "on", "yes", "1", "1.0"), True),
    **dict.fromkeys(("false", "off", "no", "0", "0.0"), False),
}


class BadValueError(ValueError):
    """Not a value of the kind that is needed."""


class OutOfRangeError(BadValueError):
    """The right kind of value, but not one that is allowed."""


def to_decimal(value: object) -> Decimal:
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = Decimal(value if isinstance(value, int) else repr(float(value)))
        if number.is_finite():
            return number
    elif isinstance(value, str):
        if _NUMBER.fullmatch(value.strip()):
            return Decimal(value.strip())
        if _HEXADECIMAL.fullmatch(value.strip()):
            return Decimal(int(value, 16))
    raise BadValueError(f"{_shown(value)} is not a number; send one such as 35.5")


def to_number(number: Decimal) -> int | float:
    return int(number) if number == number.to_integral_value() else float(number)


def to_bool(value: object) -> bool:
    state = _SWITCH.get(str(value).strip().lower()) if isinstance(value, int | float | str) else None
    if state is None:
        raise BadValueError(f"{_shown(value)} is neither on nor off; send true, false, 1, 0, on or off")
    return state


def find_label(value: object, labels: Iterable[str]) -> str | None:
    """The label that `value` spells, in any case. True and false stand for labels such as on and off."""
    known = list(labels)
    if isinstance(value, bool):
        return next((label for label in known if _SWITCH.get(label.lower()) is value), None)
    text = str(value).strip()
    return text if text in known else next((label for label in known if label.lower() == text.lower()), None)


def unknown_label(value: object, labels: Iterable[str]) -> BadValueError:
    kind = OutOfRangeError if isinstance(value, int | float | str) else BadValueError
    return kind(f"{_shown(value)} is not one of the choices; {suggest(str(value), labels)}")


def check_range(number: Decimal, low: float | None, high: float | None, unit: str = "") -> None:
    if (low is not None and number < to_decimal(low)) or (high is not None and number > to_decimal(high)):
        if low is None or high is None:
            allowed = f"at most {high}" if low is None else f"at least {low}"
        else:
            allowed = f"{low} to {high}"
        raise OutOfRangeError(f"{number:.20g} is out of range; it must be {allowed} {unit}".rstrip())


def _shown(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return quote(value)
