"""Home Assistant discovery, over the gateway's own link to the broker."""

from typing import TYPE_CHECKING

from gateway.daemon.extras.manager import Extra
from gateway.device.events import Event
from gateway.mqtt.homeassistant.announcer import Announcer
from gateway.settings.site import Site

if TYPE_CHECKING:
    from gateway.daemon.gateway import Gateway


def start(gateway: "Gateway") -> Extra:
    return _HomeAssistant(gateway)


class _HomeAssistant:
    def __init__(self, gateway: "Gateway") -> None:
        site, spec = gateway.site, gateway.site.spec.homeassistant
        assert spec
        self._gateway, self._place = gateway, _place(site)
        self._announcer = Announcer(
            gateway.uplink, gateway.desk.submit, site.id, spec.prefix, spec.status_topics
        )
        self._announcer.start(gateway.report_bug)

    def handle(self, event: Event) -> None:
        self._announcer.handle(event)

    def close(self, timeout_s: float, for_good: bool) -> None:
        self._announcer.stop()
        # Withdrawing an entity that is about to come back would cost the user its name, area and history.
        if for_good or _place(self._gateway.site) != self._place:
            self._announcer.withdraw()


def _place(site: Site) -> object:
    """What the discovery topics depend on."""
    return site.spec.homeassistant and (site.spec.homeassistant.prefix, site.id)
