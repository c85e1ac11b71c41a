"""The `http` section."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from gateway.files.fields import Section, Text
from gateway.files.problems import Report


class HttpSpec(Section):
    listen: Text = Field("127.0.0.1:8080", description="The address and port to serve on.")


@dataclass(frozen=True)
class Http:
    listen: str


def resolve_http(spec: HttpSpec, folder: Path, report: Report) -> Http | None:
    return Http(spec.listen)
