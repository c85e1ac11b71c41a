"""Names the process that holds a port or a lock."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gateway.files.problems import printable

_PROC = Path("/proc")


def describe_owner(path: str) -> str:
    with suppress(OSError):
        for pid in _lockers(path) or _openers(path):
            with suppress(OSError):
                # Only the name: another program's arguments may hold secrets.
                return f"process {pid} ({printable((_PROC / pid / 'comm').read_text().strip())})"
            return f"process {pid}"
    return "another program"


def _lockers(path: str) -> list[str]:
    file = Path(path).stat()
    identity = f"{os.major(file.st_dev):02x}:{os.minor(file.st_dev):02x}:{file.st_ino}"
    rows = map(str.split, (_PROC / "locks").read_text().splitlines())
    return [row[row.index(identity) - 1] for row in rows if identity in row]


def _openers(path: str) -> Iterator[str]:
    target = Path(path).resolve()
    for process in _PROC.glob("[0-9]*"):
        with suppress(OSError):
            if int(process.name) != os.getpid() and any(
                fd.readlink() == target for fd in process.glob("fd/*")
            ):
                yield process.name
