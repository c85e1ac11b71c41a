"""Ordinary and large sites, and whether `check` predicts their load."""

import time
from collections import defaultdict
from itertools import pairwise
from statistics import median, quantiles

from gateway.settings.forecast import forecast
from gateway.settings.site import load_site
from tests.benchmarks.lab import table
from tests.benchmarks.line import line_for
from tests.support.waiting import until

FAMILIES = {
    "yako-stepper": {},
    "yz-servo": {},
    "s3500-vfd": {"max_frequency": 50},
    "drive-2000h": {},
    "jda-string-monitor": {},
}
WINDOW_S = 20
STARTS = 5


def families_site(lab, buses, baud=38400, interval=1):
    devices = {
        f"{name}-{bus}": {
            "bus": bus,
            "address": address,
            "profile": name,
            "options": options,
            "interval": interval,
        }
        for bus in range(buses)
        for address, (name, options) in enumerate(FAMILIES.items(), 1)
    }
    return lab.site([{"baud": baud}] * buses, devices)


def large_site(lab, points, interval):
    profile = lab.profile(f'points: {{"r{{n}}": {{for: n in 0..{points - 1}, address: n, scale: 0.1}}}}')
    devices = {
        f"d{bus}-{address}": {"bus": bus, "address": address, "profile": profile, "interval": interval}
        for bus in range(4)
        for address in range(1, 33)
    }
    return lab.site([{"baud": 115200}] * 4, devices)


def measure(lab, site_file):
    site, starts_s = load_site(site_file), []
    with line_for(site_file, precise=False):
        while True:
            with lab.running("drivegate", site_file) as gateway:
                until(lab.telemetry_count, "the first telemetry")
                starts_s.append(time.monotonic() - gateway.started_at)
                if len(starts_s) == STARTS:
                    time.sleep(8)
                    cpu_s, written, published = (
                        gateway.cpu_s(),
                        gateway.written_bytes(),
                        lab.telemetry_count(),
                    )
                    time.sleep(WINDOW_S)
                    return {
                        "published": (lab.telemetry_count() - published) / WINDOW_S,
                        "due": sum(1 / device.interval_s for device in site.devices.values()),
                        "core": (gateway.cpu_s() - cpu_s) / WINDOW_S,
                        "mib": gateway.resident_mib(),
                        "written": gateway.written_bytes() - written,
                        "start_s": median(starts_s),
                    }


def loads(lab, baud):
    """Predicted and measured wire time of one round of the five families: their load, at an interval of 1 s."""
    site_file = families_site(lab, 1, baud, interval=0)
    with line_for(site_file) as collect, lab.running("drivegate", site_file):
        lab.dashboard.expect("yako-stepper-0/telemetry", lambda body: body["seq"] > 1)
        collect()
        time.sleep(8)
        durations = defaultdict(list)
        for request, following in pairwise(collect()):
            durations[request.slave, request.pdu].append(following.at - request.at)
    # The machine only ever adds delay, and wire time is what is predicted: take each read's lower quartile.
    measured_s = sum(quantiles(seconds, n=4)[0] for seconds in durations.values())
    return forecast(load_site(site_file), "0").free_running_s, measured_s


def run(lab, _rounds):
    sites = {
        "The five families, 1 s": measure(lab, families_site(lab, 1)),
        "Ten buses of those": measure(lab, families_site(lab, 10)),
        "4 buses × 32 devices × 50 points, 1 s": measure(lab, large_site(lab, 50, 1)),
        "4 buses × 32 devices × 500 points, 5 s": measure(lab, large_site(lab, 500, 5)),
    }
    columns = (
        "Site",
        "Polls a second, published / due",
        "Share of a core",
        "MiB",
        "Bytes written",
        "Start, s",
    )
    rows = [
        (
            name,
            f"{s['published']:.1f} / {s['due']:.1f}",
            f"{s['core']:.1%}",
            f"{s['mib']:.1f}",
            s["written"],
            f"{s['start_s']:.2f}",
        )
        for name, s in sites.items()
    ]
    table("Sites", columns, rows)
    rounds = {baud: loads(lab, baud) for baud in (9600, 38400, 115200)}
    rows = [
        (baud, f"{said:.1%}", f"{seen:.1%}", f"{said / seen - 1:+.1%}")
        for baud, (said, seen) in rounds.items()
    ]
    table("Load of the five families at 1 s", ("Baud", "Predicted", "Measured", "Error"), rows)

    usual = sites["The five families, 1 s"]
    yield f"five devices: {usual['core']:.2%} of a core, goal 1%", usual["core"] < 0.01
    yield f"five devices: {usual['written']} bytes written, goal 0", usual["written"] == 0
    yield f"start to first telemetry: {usual['start_s']:.2f} s, goal 1", usual["start_s"] < 1
    for baud, (said, seen) in rounds.items():
        yield f"predicted load at {baud}: {said / seen - 1:+.1%} off, goal 5%", abs(said / seen - 1) <= 0.05
