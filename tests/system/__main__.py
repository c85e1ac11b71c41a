"""`make system-test`: the installer and the unit under a real systemd, in a container."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

from tests.system.box import Box
from tests.system.releases import copy_checkout, unpack_bundles
from tests.system.service import Service
from tests.system.steps import STEPS


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.system", description=__doc__)
    parser.add_argument("--suite", default="bookworm", help="the Debian release (default: bookworm)")
    parser.add_argument("--cache", type=Path, help="a folder to keep the blank Debian in between runs")
    args = parser.parse_args()
    if os.geteuid() != 0:
        parser.error("a container needs root; run it with sudo")
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    # Not /tmp, which may be too small, or may forbid device files.
    with tempfile.TemporaryDirectory(prefix="drivegate-system-", dir="/var/tmp") as folder:
        scratch = Path(folder)
        box = Box(scratch / "box")
        print(f"Making a blank Debian {args.suite}, and three bundles", flush=True)
        make_blank(box, args.suite, args.cache)
        copy_checkout(box.path("/src"))
        unpack_bundles(box.path("/src"), scratch, box.path("/bundles"))
        try:
            return 0 if run_steps(Service(box)) else 1
        finally:
            box.power_off()


def make_blank(box, suite, cache):
    kept = cache and cache / f"{suite}.tar"
    if kept and kept.exists():
        box.root.mkdir()
        subprocess.run(["tar", "--numeric-owner", "-xf", kept, "-C", box.root], check=True)
        return
    box.bootstrap(suite)
    if kept:
        cache.mkdir(parents=True, exist_ok=True)
        partial = kept.with_suffix(".part")
        subprocess.run(["tar", "--numeric-owner", "-cf", partial, "-C", box.root, "."], check=True)
        partial.rename(kept)


def run_steps(service):
    for passed, step in enumerate(STEPS):
        title, began_at = step.__name__.replace("_", " "), time.monotonic()
        try:
            remark = step(service)
        except Exception:
            print(f"FAILED  {title}\n{traceback.format_exc()}")
            print(service.run("journalctl --lines 60 --no-pager", None))
            print(f"{passed} passed, 1 failed")
            return False
        print(f"ok {time.monotonic() - began_at:4.0f} s  {title}" + f" ({remark})" * bool(remark), flush=True)
    print(service.run("systemctl --version | head -1; python3 --version"), end="")
    print(f"{len(STEPS)} passed, 0 failed")
    return True


sys.exit(main())
