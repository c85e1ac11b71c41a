"""A box's life, in order. Each step begins where the one before it ended."""

import json
import time

from gateway import __version__
from tests.support.waiting import until
from tests.system.releases import CRASHING, NEXT
from tests.system.service import LISTEN, PASSWORD, SITE, SITE_FILE, SPARE

UNIT = "/etc/systemd/system/drivegate.service"
MISTAKE = SITE.replace("address: 1", "adress: 1")


def a_checkout_installs_into_an_image_and_starts_at_boot(service):
    assert "next boot" in service.box.run_unbooted("/src/deploy/install.sh")
    service.box.boot()
    service.expect_status("0/0 devices online")
    release = service.run("readlink /opt/drivegate/current").strip().removeprefix("releases/")
    pid = service.pid
    assert f"{release} is running" in service.run("/src/deploy/install.sh")
    assert service.pid == pid
    service.run(
        "/src/deploy/install.sh --uninstall; rm -r /etc/drivegate /var/lib/drivegate; userdel drivegate"
    )


def a_failed_first_install_leaves_nothing(service):
    assert "needs root" in service.run("runuser -u nobody /src/deploy/install.sh", 1)
    service.run(f"cp -a /bundles/{__version__} /tmp/bundle; truncate -s 100 /tmp/bundle/wheels/rich-*")
    assert "damaged" in service.run("/tmp/bundle/install.sh", 1)
    assert "needs a bundle" in service.run("/src/deploy/install.sh", 1)
    service.run(f"for left in /opt/drivegate /etc/drivegate {UNIT}; do test ! -e $left; done")


def a_bundle_installs_with_no_network(service):
    assert service.run("ls /sys/class/net").split() == ["lo"]
    assert "is running" in service.run(f"umask 077; /bundles/{__version__}/install.sh")
    assert (service.show("UnitFileState"), service.show("ActiveState")) == ("enabled", "active")
    assert service.run(f"stat -c %U /proc/{service.pid}").strip() == "drivegate"
    assert service.site == service.box.path("/src/deploy/gateway.yaml").read_text()
    service.run("/opt/drivegate/current/bin/python -c 'import chardet, openpyxl, google.protobuf'")
    service.run(f"systemd-analyze verify --man=no {UNIT}; systemd-analyze security --threshold=20 drivegate")
    assert "no earlier release" in service.run("/opt/drivegate/install.sh --rollback", 1)


def it_starts_without_the_folder_of_secrets(service):
    service.run("mv /etc/drivegate/secrets /etc/drivegate/away; systemctl restart drivegate")
    service.run("mv /etc/drivegate/away /etc/drivegate/secrets")


def it_is_ready_with_neither_broker_nor_port(service):
    service.run(f"umask 077; echo {PASSWORD} > /etc/drivegate/secrets/mqtt-password")
    service.write_site(SITE)
    service.run("systemctl stop mosquitto; systemctl restart drivegate")
    service.expect_status("0/1 devices online, broker unreachable")


def telemetry_reaches_a_broker_that_wants_the_secret(service):
    service.start_broker()
    service.plug_in_slaves()
    service.expect_status("1/1 devices online, broker connected, backlog 0")
    assert "dc_bus_voltage" in service.hear("pump/telemetry")["values"]
    service.run("runuser -u drivegate cat /etc/drivegate/secrets/mqtt-password", 1)
    assert PASSWORD not in service.log


def a_reload_refuses_a_secret_that_only_a_restart_can_see(service):
    service.run("cd /etc/drivegate/secrets; cp -p mqtt-password newer")
    service.write_site(SITE.replace("mqtt-password", "newer"))
    service.run("systemctl reload drivegate", 1)
    service.expect_status("broker connected, backlog 0; reload refused")
    assert "restart" in service.show("StatusText")
    service.run("systemctl restart drivegate")
    service.expect_status("broker connected")
    service.write_site(SITE)
    service.run("systemctl reload drivegate")
    service.expect_status("1/1 devices online, broker connected, backlog 0")


def health_and_metrics_are_served(service):
    fetch = "import sys, urllib.request as u; print(u.urlopen(sys.argv[1]).read().decode())"
    service.run(f"python3 -c '{fetch}' http://127.0.0.1:8080/healthz")
    assert '"pump"' in service.run(f"python3 -c '{fetch}' http://127.0.0.1:8080/metrics")


def only_members_of_the_group_can_read_and_send(service):
    service.run("useradd --groups drivegate fitter; useradd visitor")
    assert "dc_bus_voltage" in service.run("runuser -u fitter -- drivegate read pump")
    writes = service.writes_to_pump
    assert "join the group" in service.run("runuser -u visitor -- drivegate send pump stop", 1)
    service.run("runuser -u visitor ls /run/drivegate", 2)
    assert service.writes_to_pump == writes
    service.run("runuser -u fitter -- drivegate send pump start direction=forward")
    until(lambda: service.hear("pump/telemetry")["values"]["running"], "the pump to run")


def a_replugged_port_is_used_again(service):
    pid = service.pid
    service.unplug_slaves()
    service.expect_status("0/1 devices online")
    service.plug_in_slaves()
    service.expect_status("1/1 devices online")
    assert service.pid == pid


def installing_again_changes_nothing(service):
    pid = service.pid
    service.run(f"/bundles/{__version__}/install.sh")
    assert (service.pid, service.site) == (pid, SITE)
    assert len(service.run("ls /opt/drivegate/releases").split()) == 1


def a_reload_adds_and_removes_a_device_on_the_same_link(service):
    before = service.pid, service.log.count("broker connected")
    service.write_site(SITE + SPARE)
    service.run("systemctl reload drivegate")
    service.expect_status("2/2 devices online")
    assert {"spare/meta", "spare/state"} <= service.retained_topics()
    service.write_site(SITE)
    service.run("systemctl reload drivegate")
    service.expect_status("1/1 devices online")
    until(lambda: service.retained_topics() == {"status", "pump/meta", "pump/state"}, "the topics to go")
    assert (service.pid, service.log.count("broker connected")) == before


def a_reload_of_a_bad_file_fails_and_says_why(service):
    run = service.hear("pump/telemetry")["run"]
    service.write_site(MISTAKE)
    service.run("systemctl reload drivegate", 1)
    service.expect_status("1/1 devices online, broker connected, backlog 0; reload refused")
    assert "adress" in service.run("systemctl status drivegate --no-pager --full")
    assert service.hear("pump/telemetry")["run"] == run


def a_start_with_a_bad_file_is_not_tried_again(service):
    service.run("systemctl restart drivegate", 1)
    time.sleep(5)  # over twice RestartSec
    assert [service.show(name) for name in ("ActiveState", "ExecMainStatus", "NRestarts")] == [
        "failed",
        "2",
        "0",
    ]
    service.write_site(SITE)
    service.run("systemctl start drivegate")


def it_is_restarted_after_every_crash(service):
    for _ in range(7):  # systemd would give up at five
        pid = until(lambda: service.pid, "a process")
        service.run(f"kill -KILL {pid}")
        until(lambda pid=pid: service.pid not in (0, pid), "a new process")
    service.expect_status("1/1 devices online, broker connected")


def the_watchdog_restarts_a_frozen_process(service):
    pid, run = service.pid, service.hear("pump/telemetry")["run"]
    time.sleep(35)
    assert service.pid == pid, "the watchdog struck a healthy process"
    service.run(f"kill -STOP {pid}")
    frozen_at = time.monotonic()
    until(lambda: service.pid not in (0, pid), "a new process", 90)
    took_s = time.monotonic() - frozen_at
    service.expect_log("Watchdog timeout")
    service.expect_log("most recent call first")
    assert service.hear("pump/telemetry")["run"] != run
    return f"{took_s:.0f} s after it froze"


def a_stop_runs_the_failsafe_and_keeps_the_backlog(service):
    run = service.hear("pump/telemetry")["run"]
    service.run("systemctl stop mosquitto")
    service.expect_status("broker unreachable")
    until(lambda: not service.show("StatusText").endswith("backlog 0"), "a backlog")
    writes, began_at = len(service.writes_to_pump), time.monotonic()
    service.run("systemctl stop drivegate")
    took_s = time.monotonic() - began_at
    assert (service.show("Result"), service.show("ExecMainStatus")) == ("success", "0")
    until(lambda: len(service.writes_to_pump) > writes, "the failsafe's write")
    listen = f"{LISTEN} -c -i late -q 1 -t drivegate/plant1/pump/telemetry/backlog"
    service.run(f"systemctl start mosquitto; {listen} -E; systemctl start drivegate")
    assert json.loads(service.run(f"{listen} -C 1 -W 60"))["run"] == run
    return f"in {took_s:.1f} s"


def an_upgrade_that_refuses_the_site_file_changes_nothing(service):
    pid = service.pid
    service.write_site(MISTAKE)
    said = service.run(f"/bundles/{NEXT}/install.sh", 1)
    assert "adress" in said and "nothing was changed" in said
    assert service.pid == pid and NEXT not in service.run("ls /opt/drivegate/releases")
    service.expect_version(__version__)
    service.write_site(SITE)


def an_upgrade_switches_program_and_unit(service):
    # Valid only together with the drop-in, which the upgrade's check must therefore heed.
    service.write_site(site := SITE.replace("username: plant1, ", ""))
    service.run(f"""
        mkdir {UNIT}.d
        printf '[Service]\\nEnvironment=DRIVEGATE_MQTT__USERNAME=plant1 "UNUSED=two words"\\n' > {UNIT}.d/own.conf
        systemctl daemon-reload
        /bundles/{NEXT}/install.sh
    """)
    service.expect_version(NEXT)
    assert NEXT in service.run("systemctl cat drivegate") and service.site == site
    service.write_site(SITE)


def an_upgrade_that_crashes_is_undone(service):
    assert "is running again" in service.run(f"/bundles/{CRASHING}/install.sh", 1)
    service.expect_version(NEXT)
    assert CRASHING not in service.run("ls /opt/drivegate/releases")


def a_rollback_restores_program_and_unit(service):
    service.run("/opt/drivegate/install.sh --rollback")
    service.expect_version(__version__)
    assert NEXT not in service.run("systemctl cat drivegate")
    service.expect_status("1/1 devices online, broker connected")


def an_uninstall_keeps_site_file_secrets_and_state(service):
    service.unplug_slaves()
    service.run("/opt/drivegate/install.sh --uninstall")
    assert (service.show("LoadState"), service.show("ActiveState")) == ("not-found", "inactive")
    assert service.hear("status") == {"online": False}
    left = service.run(
        "find /opt /usr/local /etc/sysusers.d /etc/systemd /run/drivegate* -name '*drivegate*'", None
    )
    assert [line for line in left.splitlines() if line.startswith("/")] == [f"{UNIT}.d"]
    service.run(
        f"test -s {SITE_FILE} -a -s /etc/drivegate/secrets/mqtt-password -a -s /var/lib/drivegate/outbox.db"
    )
    service.run(f"/bundles/{NEXT}/install.sh --uninstall")
    service.run(f"/bundles/{NEXT}/install.sh")
    service.expect_version(NEXT)
    assert service.site == SITE and "Traceback" not in service.log


STEPS = [step for step in list(globals().values()) if getattr(step, "__module__", None) == __name__]
