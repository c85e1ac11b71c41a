"""Starts the Sparkplug B edge node."""

from dataclasses import replace
from typing import TYPE_CHECKING

from gateway.daemon.extras.manager import Extra
from gateway.settings.sparkplug import NEEDS_EXTRA
from gateway.store.spool import Spool

if TYPE_CHECKING:
    from gateway.daemon.gateway import Gateway


def start(gateway: "Gateway") -> Extra:
    try:
        from gateway.mqtt.sparkplug.backlog import Backlog
        from gateway.mqtt.sparkplug.node import EdgeNode
    except ImportError as error:
        raise OSError(f"it {NEEDS_EXTRA} ({error})") from None

    site, options = gateway.site, gateway.site.sparkplug
    assert options
    client_id = options.client_id or f"{site.broker.client_id}-sparkplug"
    spool = Spool(site.state_dir / "sparkplug.db", site.outbox_size)
    node = EdgeNode(
        options,
        replace(site.broker, client_id=client_id, will=True),  # there is no Sparkplug without NDEATH
        Backlog(spool, site.spec.buffer.replay_rate),
        gateway.desk.submit,
        lambda device: device in gateway.site.devices,
        gateway.report_bug,
    )
    node.start()
    return node
