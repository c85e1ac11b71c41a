"""The service in a box, as its operator sees it."""

import json

from tests.support.waiting import until

SITE_FILE = "/etc/drivegate/gateway.yaml"
PASSWORD = "only-root-can-read-this"
SITE = """\
gateway: {id: plant1}
mqtt: {url: "mqtt://127.0.0.1", username: plant1, password_file: secrets/mqtt-password}
http: {listen: "127.0.0.1:8080"}
buses:
  rs485: {port: /run/slaves/ttyRS485, baud: 115200, timeout: 1s}
devices:
  pump:
    address: 1
    profile: s3500-vfd
    options: {max_frequency: 50}
    interval: 500ms
    allow: [start]
    failsafe: {after: 10m, command: stop}
"""
SPARE = "  spare: {address: 2, profile: jda-string-monitor}\n"
LISTEN = "mosquitto_sub -h 127.0.0.1 -u operator -P operator"


class Service:
    def __init__(self, box):
        self.box, self.run = box, box.run

    def show(self, name):
        return self.run(f"systemctl show --property {name} --value drivegate").strip()

    @property
    def pid(self):
        return int(self.show("MainPID"))

    @property
    def log(self):
        return self.run("journalctl --sync; journalctl --unit drivegate --output cat")

    @property
    def site(self):
        return self.box.path(SITE_FILE).read_text()

    def write_site(self, text):
        self.box.path(SITE_FILE).write_text(text)

    def expect_status(self, words):
        until(lambda: words in self.show("StatusText"), f"the status to say '{words}'", 60)

    def expect_log(self, words):
        until(lambda: words in self.log, f"the journal to say '{words}'")

    def expect_version(self, version):
        assert self.run("drivegate --version").split() == ["drivegate", version]
        until(lambda: self.hear("status").get("version") == version, f"version {version} at the broker", 60)

    def hear(self, topic):
        """The retained message, or else the next."""
        return json.loads(self.run(f"{LISTEN} -t drivegate/plant1/{topic} -C 1 -W 60"))

    def retained_topics(self):
        listing = f"{LISTEN} -t 'drivegate/plant1/#' --retained-only -F %t -W 2"
        return {line.removeprefix("drivegate/plant1/") for line in self.run(listing, None).splitlines()}

    def start_broker(self):
        """With the shipped configuration and access rules."""
        self.run(f"""
            cp /src/deploy/mosquitto/drivegate.conf /etc/mosquitto/conf.d/
            cp /src/deploy/mosquitto/acl /etc/mosquitto/
            mosquitto_passwd -c -b /etc/mosquitto/passwords operator operator
            mosquitto_passwd -b /etc/mosquitto/passwords plant1 {PASSWORD}
            chown mosquitto /etc/mosquitto/passwords
            systemctl restart mosquitto
        """)

    def plug_in_slaves(self):
        self.box.path("/etc/slaves.yaml").write_text(SITE[SITE.index("buses:") :] + SPARE)
        self.run(
            "systemd-run --unit slaves --collect --uid drivegate --property RuntimeDirectory=slaves "
            "/usr/local/bin/drivegate simulate --config /etc/slaves.yaml"
        )

    def unplug_slaves(self):
        self.run("systemctl stop slaves")

    @property
    def writes_to_pump(self):
        text = self.run("journalctl --sync; journalctl --unit slaves --output cat")
        return [line for line in text.splitlines() if line.startswith("pump: ")]
