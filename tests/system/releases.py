"""This checkout, and bundles of it as it is and as later versions might be."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

from gateway import __version__

ROOT = Path(__file__).parents[2]
NEXT, CRASHING = "98.0.0", "99.0.0"
_SOURCES = ("deploy", "devices", "docs", "gateway", "scripts", "systemd")
_FILES = ("README.md", "constraints.txt", "pyproject.toml")
# It passes the check and reports ready, which is the failure that is hardest to see.
_CRASH = "\nimport os, threading\nthreading.Timer(2, os._exit, [1]).start()\n"


def copy_checkout(to):
    for folder in _SOURCES:
        shutil.copytree(ROOT / folder, to / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in _FILES:
        shutil.copy(ROOT / file, to)


def unpack_bundles(checkout, scratch, to):
    """Each as `to`/VERSION."""
    arch = platform.machine().replace("armv7l", "armv7")
    environment = os.environ | {"PYTHON": sys.executable}
    for version in (__version__, NEXT, CRASHING):
        source = scratch / version
        shutil.copytree(checkout, source)
        init = source / "gateway/__init__.py"
        init.write_text(re.sub('__version__ = ".*"', f'__version__ = "{version}"', init.read_text()))
        if version == NEXT:
            _append(source / "systemd/drivegate.service", f"# of {NEXT}\n")
        if version == CRASHING:
            _append(source / "gateway/cli/run.py", _CRASH)
        made = subprocess.run(
            [source / "deploy/bundle.sh", arch],
            env=environment,
            capture_output=True,
            text=True,
        )
        assert made.returncode == 0, made.stderr
        archive = source / f"dist/drivegate-{version}-{arch}.tar.gz"
        (to / version).mkdir(parents=True)
        subprocess.run(["tar", "xf", archive, "--strip-components=1", "-C", to / version], check=True)
        environment |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(to / version / "wheels")}  # fetch once


def _append(path, text):
    path.write_text(path.read_text() + text)
