"""Starts, restarts and closes the extras, and hands them the devices' events."""

import math
import threading
import time
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

import structlog

from gateway.device.events import Added, Event, Removed, State
from gateway.settings.site import Site

if TYPE_CHECKING:
    from gateway.daemon.gateway import Gateway

_CLOSE_ON_RELOAD_S = 1.5

log = structlog.get_logger()


class Extra(Protocol):
    def handle(self, event: Event) -> None:
        """Called on whichever thread emits the event, a bus's among them. It must only queue it."""

    def close(self, timeout_s: float, for_good: bool) -> None:
        """`for_good` if the site file no longer has this extra, as against a restart or a shutdown."""


# Each names a module beside this one, whose `start(gateway)` gives an `Extra` or raises `OSError` with the cause
# and the remedy. The function gives all that the extra depends on, or None if it is off. When a reload changes
# that, the extra is started anew.
_KINDS: dict[str, Callable[[Site], object]] = {
    "control": lambda site: site.state_dir,
    "http": lambda site: site.http,
    "homeassistant": lambda site: site.spec.homeassistant and (site.spec.homeassistant, site.id, site.topics),
    "sparkplug": lambda site: site.sparkplug and (site.sparkplug, site.broker, site.spec.buffer),
}


class Extras:
    def __init__(self, gateway: "Gateway") -> None:
        self._gateway = gateway
        self._running: dict[str, tuple[object, Extra]] = {}
        self._closing: list[threading.Thread] = []
        self._close_by = 0.0
        self._lock = threading.Lock()
        self._outputs: tuple[Extra, ...] = ()
        self._standing: dict[tuple[str, type], Added | State] = {}
        """What an extra that starts late has missed."""
        gateway.hub.subscribe(self._handle)

    def due_back(self) -> dict[str, float]:
        """For the watchdog. An extra with a worker that must make progress has a `due_back` of its own."""
        return {
            name: getattr(extra, "due_back", math.inf) for name, (_, extra) in list(self._running.items())
        }

    def apply(self, site: Site) -> None:
        for name, settings_in in _KINDS.items():
            settings = settings_in(site)
            if name in self._running and self._running[name][0] != settings:
                _, old = self._running.pop(name)
                self._outputs = tuple(extra for extra in self._outputs if extra is not old)
                old.close(_CLOSE_ON_RELOAD_S, for_good=settings is None)
            if settings is not None and name not in self._running:
                self._start(name, settings)

    def begin_closing(self, timeout_s: float) -> None:
        """Side by side, so that a shutdown does not take the sum of their times."""
        self._close_by = time.monotonic() + timeout_s + 0.5
        for _, extra in self._running.values():
            self._closing.append(threading.Thread(target=extra.close, args=(timeout_s, False), daemon=True))
            self._closing[-1].start()

    def finish_closing(self) -> None:
        for thread in self._closing:
            thread.join(max(0.0, self._close_by - time.monotonic()))

    def _start(self, name: str, settings: object) -> None:
        try:
            extra: Extra = import_module(f"{__package__}.{name}").start(self._gateway)
        except OSError as error:
            log.error(f"{name} is not available", reason=str(error))
            return
        self._running[name] = (settings, extra)
        with self._lock:
            for event in self._standing.values():
                extra.handle(event)
            self._outputs = (*self._outputs, extra)

    def _handle(self, event: Event) -> None:
        outputs = self._outputs
        if isinstance(event, Added | State | Removed):
            with self._lock:
                outputs = self._outputs
                if isinstance(event, Removed):
                    self._standing = {
                        key: kept for key, kept in self._standing.items() if key[0] != event.device
                    }
                else:
                    self._standing[event.device, type(event)] = event
        for extra in outputs:
            extra.handle(event)
