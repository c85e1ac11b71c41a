from typing import TYPE_CHECKING

from gateway.daemon.extras.manager import Extra

if TYPE_CHECKING:
    from gateway.daemon.gateway import Gateway


def start(gateway: "Gateway") -> Extra:
    raise OSError("not built yet")
