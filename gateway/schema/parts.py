"""Pieces of JSON Schema, draft 7: the one that editors know best, and the one that AsyncAPI builds on."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from gateway.profile.model import Parameter

Schema = dict[str, Any]

DRAFT = "http://json-schema.org/draft-07/schema#"


def present(**entries: object) -> Schema:
    return {key: value for key, value in entries.items() if value is not None and value != ""}


def either(*schemas: Schema) -> Schema:
    choices: list[Schema] = []
    for schema in schemas:
        choices += [
            one for one in (schema["anyOf"] if list(schema) == ["anyOf"] else [schema]) if one not in choices
        ]
    return choices[0] if len(choices) == 1 else {"anyOf": choices}


def annotated(schema: Schema, **notes: object) -> Schema:
    """Draft 7 ignores whatever stands beside a `$ref`."""
    return present(**notes) | ({"allOf": [schema]} if "$ref" in schema else schema)


def record(required: Mapping[str, Schema], optional: Mapping[str, Schema] | None = None) -> Schema:
    properties = {**required, **(optional or {})}
    return {"type": "object", "properties": properties} | present(required=list(required) or None)


def closed(schema: Schema) -> Schema:
    return schema | {"additionalProperties": False}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def map_of(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def one_of_words(words: Iterable[str]) -> Schema:
    return {"type": "string", "enum": list(dict.fromkeys(words))}


def matching(pattern: str) -> Schema:
    return {"type": "string", "pattern": f"^(?:{pattern})$"}


def any_case(words: Iterable[str]) -> str:
    """A pattern, since JSON Schema has no flags. It escapes only what JavaScript lets it."""

    def letter(match: re.Match[str]) -> str:
        return f"[{match[0].upper()}{match[0].lower()}]" if match[0].isalpha() else f"\\{match[0]}"

    return "|".join(re.sub(r"[A-Za-z^$\\.*+?()[\]{}|/]", letter, word) for word in dict.fromkeys(words))


def parameter(value: Parameter) -> Schema:
    """An argument, an option or a value to write, in its plain JSON form."""
    notes = present(description=value.description, default=value.default, **{"x-unit": value.unit})
    if value.kind == "enum":
        return notes | one_of_words(value.choices)
    if value.kind == "duration":
        kind = {"type": ["number", "string"], "pattern": r"^[0-9.]+\s*[A-Za-z]*$"}
        return notes | kind | present(minimum=value.min, maximum=value.max)
    return notes | {"type": value.kind} | present(minimum=value.min, maximum=value.max)
