"""Gateways as processes, each with a simulated line and a prefix of its own."""

import json
import subprocess

from gateway.settings.site import load_site
from gateway.sim.site import serving, slaves_of
from tests.support.plant import DRIVEGATE

DEVICES = {
    "pump": {"address": 1, "profile": "s3500-vfd", "options": {"max_frequency": 50}},
    "axis": {"address": 2, "profile": "yz-servo"},
}


class Box:
    def __init__(self, name, folder, nodes, stack):
        """`nodes` are in the order in which it tries them."""
        self.name, self.home = name, nodes[0]
        self._log = folder / f"{name}.log"
        config = folder / f"{name}.yaml"
        site = {
            "gateway": {"id": name, "state_dir": name},
            "mqtt": {"url": [node.url for node in nodes]},
            "buses": {"rs485": {"port": f"{name}.tty", "baud": 115200, "timeout": "1s"}},
            "devices": DEVICES,
        }
        config.write_text(json.dumps(site))
        site = load_site(config)
        stack.enter_context(serving(site, slaves_of(site)))
        with self._log.open("ab") as log:
            self.process = subprocess.Popen([DRIVEGATE, "run", "--config", config], stdout=log, stderr=log)
        stack.callback(self.process.wait)
        stack.callback(self.process.kill)

    def log(self, event):
        lines = self._log.read_text().split("\n")[:-1]
        return [
            entry for line in lines if line.startswith("{") and (entry := json.loads(line))["event"] == event
        ]
