"""The `homeassistant` section."""

from pydantic import Field

from gateway.files.fields import Section, Text


class HomeAssistantSpec(Section):
    prefix: Text = Field("homeassistant", description="Home Assistant's discovery prefix.")
