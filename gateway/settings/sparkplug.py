"""The `sparkplug` section."""

from dataclasses import dataclass

from pydantic import Field

from gateway.files.fields import Section, Text
from gateway.files.problems import Report


class SparkplugSpec(Section):
    group: Text = Field(description="The group id.")


@dataclass(frozen=True)
class Sparkplug:
    group: str


def resolve_sparkplug(spec: SparkplugSpec, gateway_id: str, report: Report) -> Sparkplug | None:
    return Sparkplug(spec.group)
