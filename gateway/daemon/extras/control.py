"""The socket through which `drivegate read` and `drivegate send` reach this gateway."""

import os
from typing import TYPE_CHECKING

from gateway.daemon.extras.manager import Extra
from gateway.web.control import Control
from gateway.web.control_socket import listen

if TYPE_CHECKING:
    from gateway.daemon.gateway import Gateway


def start(gateway: "Gateway") -> Extra:
    site = gateway.site
    from_systemd = os.environ.get("RUNTIME_DIRECTORY", "").split(":")[0]
    listener = listen(site.path, [from_systemd, site.state_dir, os.environ.get("XDG_RUNTIME_DIR")])
    return Control(gateway.field, gateway.desk.submit, gateway.run_id, listener)
