"""The live page, `/metrics` and `/healthz`."""

from typing import TYPE_CHECKING

from gateway.daemon.extras.manager import Extra
from gateway.device.events import Event
from gateway.web.commands import Commands
from gateway.web.feed import Feed
from gateway.web.guard import Guard
from gateway.web.routes import Routes
from gateway.web.server import Listener

if TYPE_CHECKING:
    from gateway.daemon.gateway import Gateway


class _Web:
    def __init__(self, gateway: "Gateway") -> None:
        http = gateway.site.http
        assert http
        self._feed = Feed(
            lambda: {"id": gateway.site.id, "run": gateway.run_id, "commands": http.token is not None},
            gateway.diagnostics,
            gateway.field.trace,
        )
        self._commands = Commands(gateway.desk.submit, lambda: gateway.field.devices)
        guard = Guard((http.host, *http.hosts), http.token)
        routes = Routes(guard, self._feed, self._commands, gateway.diagnostics)
        self._listener = Listener(http.host, http.port, routes.answer)
        self._feed.start()
        self._listener.start()

    def handle(self, event: Event) -> None:
        self._commands.handle(event)
        self._feed.handle(event)

    def close(self, timeout_s: float, for_good: bool) -> None:
        self._feed.close(timeout_s / 2)
        self._listener.close(timeout_s / 2)


def start(gateway: "Gateway") -> Extra:
    return _Web(gateway)
