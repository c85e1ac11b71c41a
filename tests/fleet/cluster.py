"""Three nats-server nodes on loopback, as one MQTT broker."""

import json
import shutil
import subprocess
from contextlib import suppress
from urllib.request import ProxyHandler, build_opener

from tests.support.waiting import free_port, until

NODES = 3
PROGRAM = shutil.which("nats-server") or "/usr/sbin/nats-server"
# Where the cluster keeps QoS 1 messages. A publish is acknowledged through the node that leads it.
_MESSAGE_STREAM = "$MQTT_msgs"


class Node:
    def __init__(self, name, folder, route_port, route_ports):
        self.name, self.port, self._monitor_port = name, free_port(), free_port()
        settings = {
            "server_name": name,
            "listen": "127.0.0.1:-1",
            "http": f"127.0.0.1:{self._monitor_port}",
            "jetstream": {"store_dir": str(folder / name)},
            "mqtt": {"listen": f"127.0.0.1:{self.port}", "stream_replicas": NODES},
            "cluster": {
                "name": "fleet",
                "listen": f"127.0.0.1:{route_port}",
                "routes": [f"nats://127.0.0.1:{port}" for port in route_ports if port != route_port],
            },
        }
        config = folder / f"{name}.conf"
        config.write_text(json.dumps(settings, indent=1))
        with config.with_suffix(".log").open("ab") as log:
            self._process = subprocess.Popen([PROGRAM, "--config", config], stdout=log, stderr=log)

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    def kill(self):
        self._process.kill()
        self._process.wait()

    def jetstream(self):
        address = f"http://127.0.0.1:{self._monitor_port}/jsz?streams=true"
        with suppress(OSError), build_opener(ProxyHandler({})).open(address, timeout=5) as reply:
            return json.load(reply)
        return {}


def start_cluster(folder, stack):
    route_ports, nodes = [free_port() for _ in range(NODES)], []
    for number, route_port in enumerate(route_ports, 1):
        nodes.append(Node(f"node{number}", folder, route_port, route_ports))
        stack.callback(nodes[-1].kill)
    until(lambda: all(n.jetstream().get("meta_cluster", {}).get("leader") for n in nodes), "a leader", 60)
    return nodes


def message_leader(nodes):
    """The node whose loss hurts most, or None while there is an election."""
    for account in nodes[0].jetstream().get("account_details", ()):
        for stream in account.get("stream_detail", ()):
            if stream["name"] == _MESSAGE_STREAM:
                return next((node for node in nodes if node.name == stream["cluster"].get("leader")), None)
    return None
