"""`make fleet`: gateways on a three-node cluster lose a node, and every `seq` is accounted for."""

import argparse
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from tests.fleet.boxes import DEVICES, Box
from tests.fleet.cluster import NODES, PROGRAM, message_leader, start_cluster
from tests.fleet.consumer import Consumer
from tests.support.waiting import until

STEADY_S = 20
IN_FLIGHT_S = 3
PATIENCE_S = 120


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fleet", description=__doc__)
    parser.add_argument("--gateways", type=int, default=20, choices=range(3, 101), metavar="3..100")
    parser.add_argument(
        "--kill",
        choices=("leader", "follower"),
        default="leader",
        help="the node's part in the cluster's message store (default: leader)",
    )
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="drivegate-fleet-"))
    with ExitStack() as stack:
        try:
            failures = exercise(args, folder, stack)
        except AssertionError as error:
            failures = [str(error)]
    for failure in failures:
        print(f"FAILED: {failure}")
    if failures:
        print(f"The logs are in {folder}")
        return 1
    shutil.rmtree(folder)
    print("Every seq is accounted for.")
    return 0


def exercise(args, folder, stack):
    """Returns what went wrong."""
    version = subprocess.run(
        [PROGRAM, "--version"], capture_output=True, text=True, check=True
    ).stdout.strip()
    say(f"{args.gateways} gateways of {len(DEVICES)} devices, on {NODES} nodes of {version}")
    nodes = start_cluster(folder, stack)
    leader = find_leader(nodes)
    victim = leader if args.kill == "leader" else next(node for node in nodes if node is not leader)
    consumer = Consumer(next(node for node in nodes if node is not victim))
    stack.callback(consumer.close)
    boxes = []
    for number in range(args.gateways):
        first = number % NODES
        boxes.append(Box(f"box{number + 1:02}", folder, nodes[first:] + nodes[:first], stack))
    await_live(consumer, boxes, time.monotonic())
    time.sleep(STEADY_S)

    on_victim = [box for box in boxes if box.log("broker connected")[-1]["url"] == victim.url]
    role = "leads" if victim is until(lambda: message_leader(nodes), "a leader") else "follows in"
    say(f"Killing {victim.name}, which has {len(on_victim)} gateways and {role} the message store")
    victim.kill()
    killed_at = time.time()
    await_live(consumer, boxes, time.monotonic() + IN_FLIGHT_S)
    ask_until_answered(consumer, boxes)
    time.sleep(STEADY_S)

    # What was taken up to now must arrive, however late.
    with consumer.lock:
        newest = consumer.ledger.newest()
    with suppress(AssertionError):
        until(lambda: is_settled(consumer, newest), seconds=PATIENCE_S)
    with consumer.lock:
        return report(consumer, boxes, newest, on_victim, killed_at)


def find_leader(nodes):
    # The cluster makes its store for its first client.
    Consumer(nodes[0]).close()
    return until(lambda: message_leader(nodes), "the message store's leader", 60)


def await_live(consumer, boxes, since):
    def count():
        with consumer.lock:
            return sum(max(s.live_at.values(), default=0) > since for s in consumer.ledger.streams.values())

    until(lambda: count() >= len(boxes) * len(DEVICES), "live telemetry from every device", PATIENCE_S)


def ask_until_answered(consumer, boxes):
    """Again and again, since a command that is sent while its gateway is away never runs."""
    deadline = time.monotonic() + PATIENCE_S
    while (
        silent := [b for b in boxes if b.name not in consumer.answered_at]
    ) and time.monotonic() < deadline:
        for box in silent:
            consumer.send(box.name, "pump", "read", {"points": ["running"]})
        time.sleep(1)


def is_settled(consumer, newest):
    time.sleep(0.5)
    with consumer.lock:
        return not consumer.ledger.missing(newest)


def moved_after_s(box, killed_at):
    moments = (datetime.fromisoformat(entry["ts"]).timestamp() for entry in box.log("broker connected"))
    return next(moment for moment in moments if moment > killed_at) - killed_at


def report(consumer, boxes, newest, on_victim, killed_at):
    totals = consumer.ledger.totals(newest)
    online = sum(consumer.online.values())
    answered = len(consumer.answered_at)
    rows = {
        "Readings taken": totals["taken"],
        "  arrived live": totals["live"],
        "  arrived as backlog": totals["backlog"],
        "  missing": totals["missing"],
        "Duplicates": totals["duplicates"],
        "Time to reach another node": spread([moved_after_s(box, killed_at) for box in on_victim]),
        "Longest gap in live telemetry": spread(consumer.ledger.longest_silences_s()),
        "Online by their last status": f"{online} of {len(boxes)}",
        "Answered a command afterwards": f"{answered} of {len(boxes)}",
        "  at the latest after": f"{max(consumer.answered_at.values(), default=killed_at) - killed_at:.0f} s",
        "Bytes of topic and payload": ", ".join(
            f"{topic} {size}" for topic, size in sorted(consumer.sizes.items()) if "/cmd/" not in topic
        ),
    }
    for title, value in rows.items():
        say(f"{title:32}{value}")
    failures = [
        f"{box}/{device} lacks seq {seqs}"
        for (box, device, _), seqs in consumer.ledger.missing(newest).items()
    ]
    failures += [f"{box.name} has ended" for box in boxes if box.process.poll() is not None]
    if online < len(boxes) or answered < len(boxes):
        failures.append("not every gateway is online and answers")
    return failures


def spread(seconds):
    return f"median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s" if seconds else "none"


def say(line):
    print(line, flush=True)


sys.exit(main())
