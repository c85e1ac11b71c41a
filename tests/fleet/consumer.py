"""The control room: one MQTT 3.1.1 client that hears the whole fleet."""

import json
import threading
import time

import paho.mqtt.client as paho

from tests.fleet.ledger import Ledger
from tests.support.waiting import until


class Consumer:
    """Hold `lock` to look at `ledger`."""

    def __init__(self, node):
        self.lock, self.ledger = threading.Lock(), Ledger()
        self.online, self.answered_at, self.sizes = {}, {}, {}
        self._is_subscribed = False
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, "control-room", clean_session=False)
        self._client.on_connect = self._connected
        self._client.on_subscribe = lambda *args: setattr(self, "_is_subscribed", not args[3][0].is_failure)
        self._client.on_message = self._heard
        self._client.reconnect_delay_set(1, 1)
        self._client.connect_async("127.0.0.1", node.port)
        self._client.loop_start()
        until(lambda: self._is_subscribed, "the subscription", 60)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, box, device, command, body):
        self._client.publish(f"drivegate/{box}/{device}/cmd/{command}", json.dumps(body), qos=1)

    def _connected(self, client, *_):
        if not self._is_subscribed:
            client.subscribe("drivegate/#", qos=1)

    def _heard(self, _client, _data, message):
        _, box, *levels = message.topic.split("/")
        body = json.loads(message.payload)
        with self.lock:
            self.sizes["/".join(levels)] = len(message.topic) + len(message.payload)
            if levels[1:2] == ["telemetry"]:
                self.ledger.enter(message.topic, body, time.monotonic())
            elif levels == ["status"]:
                self.online[box] = body["online"]
            elif levels[1:] == ["result"] and body["status"] == "ok":
                self.answered_at.setdefault(box, time.time())
