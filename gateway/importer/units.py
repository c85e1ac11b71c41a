"""Units in a list that has no column for them: `Voltage (0.1V)`, or a remark such as `unit: 0.01 Hz`."""

import re

from gateway.importer.layout import Record
from gateway.importer.words import fold

_KNOWN = (
    r"[mkM]?(?:V|A|Wh?|VAh?|[vV][aA][rR]h?|Ah|Hz|Pa|bar|Ω)|°[CF]?|℃|%(?:RH)?|rpm|RPM|r/min|m?s|min|h|ppm"
    r"|m[³3](?:/h)?|[lL]/(?:s|min|h)|N·?m|mm|m/s"
)
# A whole number is more likely a rating than a factor: "Supply (24V)".
_UNIT = rf"((?:[x×*]? ?0[.,]0*1 ?)?(?:{_KNOWN}))"
_BRACKETED = re.compile(rf" ?[(\[（]{_UNIT}[)\]）]$")
_STATED = re.compile(rf"(?:(?i:\bunits?|einheit)|单位|單位)\s?[:：=为]?\s?{_UNIT}(?![\w/])|^(?=0){_UNIT}$")
# Alone, these letters also name phases.
_QUANTITIES = {"A": "current|strom|电流", "V": "volt|spannung|电压", "W": "power|leistung|功率"}


def unit_cell(record: Record) -> str:
    if record["unit"]:
        return record["unit"]
    for cell in (*record.all("name"), *record.all("description"), *record.all("remarks")):
        if match := _bracketed(cell) or _STATED.search(cell):
            return match[match.lastindex or 1]
    return ""


def without_unit(label: str) -> str:
    match = _bracketed(label)
    return label[: match.start()] if match else label


def _bracketed(text: str) -> re.Match[str] | None:
    match = _BRACKETED.search(text)
    return match if match and re.search(_QUANTITIES.get(match[1], ""), fold(text)) else None
